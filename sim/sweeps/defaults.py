"""Defaults that the command line and Python share."""


class Default(int):
    """A number that nobody has chosen, so that a limit which somebody has can take its place."""


MAX_ERRORS = Default(100)
MAX_FRAMES = 1_000_000
MAX_SECONDS = 600.0
TOLERANCE_DB = 0.1
PRECISION = 0.02
FINE_PRECISION = 0.01
"""Of a search for a level or an optimum, which must tell neighbouring points apart."""
