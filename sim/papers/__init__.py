"""The papers' experiments, run again, and their claims beside what comes out."""

import sim.output.pictures  # noqa: F401 - It must be the first to import matplotlib.
