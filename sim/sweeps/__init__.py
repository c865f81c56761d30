"""Grids of scenarios, and measuring them: sweeps, threshold searches and replays."""
