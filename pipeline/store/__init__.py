"""The result store on disk: its Zarr groups, the names in them, and the commit that publishes them."""
