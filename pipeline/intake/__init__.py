"""What a user hands over, as a signal or as a table of cycles: its numbers, its unit and its times."""
