"""Finding input files, and opening them as bytes."""
