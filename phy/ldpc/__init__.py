"""Codes of any parity-check matrix: the matrix, its encoder, and belief propagation on SIMD lanes."""
