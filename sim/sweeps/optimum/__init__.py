"""The best values of a few keys or arguments."""
