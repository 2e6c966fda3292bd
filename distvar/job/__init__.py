"""The job file: its schema, its errors, and the data that it names."""
