"""The air: each link's channel at each time, and what a listener gets."""
