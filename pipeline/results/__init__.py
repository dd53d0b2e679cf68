"""What a run found, as types, and all that the commands, the report and Python may see of a store."""
