"""Making one record of many files."""
