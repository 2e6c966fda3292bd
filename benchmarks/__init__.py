"""Speed and memory goals, as ratios measured side by side. Run ``python -m benchmarks --help``."""

import os

# One core for the comparisons made in this process. It must be set before NumPy is imported.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"
