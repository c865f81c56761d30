"""From bits to signals and back, for any code: what every relay and destination is built on."""
