"""Results as pictures, tables, traces and web pages."""
