"""The built-in precoders. They use nothing that a user's cannot."""
