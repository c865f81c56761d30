"""The user's own parts, and the modules that they import."""
