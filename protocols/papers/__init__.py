"""The papers' relaying schemes: what each one adds to the common parts."""
