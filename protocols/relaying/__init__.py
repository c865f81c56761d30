"""What a relay does with a frame."""
