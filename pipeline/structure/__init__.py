"""Whole structures in few lines of config: defaults, column patterns and sheets of gauges."""
