"""The endings of the files that can be written. The command line checks them before it imports their writers."""

PICTURE_FORMATS = (".png", ".svg", ".pdf")
TABLE_FORMATS = (".csv", ".json", ".mat")
