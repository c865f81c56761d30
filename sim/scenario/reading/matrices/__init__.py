"""Parity-check matrices from files and arrays. A scenario keeps only their content."""
