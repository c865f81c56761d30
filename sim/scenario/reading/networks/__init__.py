"""Graphs and tables, as the keys of a scenario. Whatever they hold is used, named in a warning, or refused.

Each format only finds named values. `reading.attributes` says what a name and a value mean, and `links` and `nodes`
make keys of them.
"""
