"""Protocols whose slots are known in advance."""
