"""The built-in laws of fading. They use nothing that a user's cannot."""
