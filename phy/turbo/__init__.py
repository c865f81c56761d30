"""The decoder of turbo codes, with a trial in each lane."""
