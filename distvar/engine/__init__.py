"""Works out what a store lacks, and computes it on a dask cluster."""
