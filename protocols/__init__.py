"""The parts of a simulation: channels, codes, relaying rules, protocols, and the papers' schemes."""
