"""What can be set, and how tables of keys are laid over each other."""
