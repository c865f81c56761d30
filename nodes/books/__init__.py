"""The books of a batch, which both engines keep alike."""
