"""What compiled loops are built with: numba's settings, and vector instructions."""

WIDTH = 64
"""Samples in a word."""
LANES = 16
"""Partial sums that are kept side by side."""
