"""Pictures. They use no pyplot state, so they are safe in scripts, notebooks and threads."""
