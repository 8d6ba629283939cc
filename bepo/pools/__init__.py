"""Other processes to work on: local ones, or a Dask cluster."""
