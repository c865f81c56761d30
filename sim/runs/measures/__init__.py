"""Any number that a timeline records: its sums, its distribution, and what a result says of it."""
