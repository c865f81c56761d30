"""What every table of scenario keys is made of."""
