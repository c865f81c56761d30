"""One scenario's timeline, alone or in a batch of trials: running it, and what comes out."""
