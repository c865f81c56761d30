"""From valid keys to a network and a timeline."""
