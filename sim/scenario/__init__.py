"""Scenarios. Each goes one way: `reading` gives plain tables, `keys` checks them, and `building` makes a timeline."""
