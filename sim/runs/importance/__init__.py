"""Importance sampling of a timeline: where it can be done, how it draws the fades, and each frame's weight."""
