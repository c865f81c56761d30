"""The user's modules that a part imports: which they are, whether they were edited, and their way to workers."""
