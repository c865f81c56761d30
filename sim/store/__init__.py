"""The result store: the points that it keeps, and choosing among them."""
