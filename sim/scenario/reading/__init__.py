"""From text, files, graphs and arrays to plain tables of keys."""
