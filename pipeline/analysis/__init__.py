"""From one channel's stress to its periods, cycles and damage. Nothing here reads or writes a file."""
