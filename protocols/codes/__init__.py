"""The single codes, each of which goes with every protocol and relaying rule."""
