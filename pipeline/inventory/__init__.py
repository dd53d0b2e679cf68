"""Which input files a store knows, where in time they lie, and what became of those that have gone."""
