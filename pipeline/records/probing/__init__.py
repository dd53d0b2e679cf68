"""Learning what one file holds and where in time it lies, with as little reading as possible."""
