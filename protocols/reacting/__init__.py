"""Protocols that react to what happens. They use nothing that a user's cannot."""
