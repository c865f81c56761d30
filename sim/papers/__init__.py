"""The papers' experiments, run again, and their claims beside what comes out."""
