"""Spreading one state over the workers of a Dask cluster."""
