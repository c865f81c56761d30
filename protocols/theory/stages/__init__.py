"""The EXIT chart of each place where a scheme iterates. Every curve is measured on the scheme's own decoders."""
