"""What compiled loops are built with: numba's settings, and vector instructions."""
