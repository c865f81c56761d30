"""A scenario's code on plain arrays."""
