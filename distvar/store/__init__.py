"""The zarr store: its layout, its commits and its records. docs/store.md describes the format."""
