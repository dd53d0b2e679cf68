"""Carrying out a run: plan the blocks, hand them to dask and commit. Start reading at `run.py`."""
