import os

# As in the workers, and before NumPy is imported: a threaded matrix product may round differently.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import pytest
from hypothesis import settings

from tests.support.desk import Desk, running_in_process

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--faults", type=int, default=3, help="How many processes the fault test kills.")


@pytest.fixture
def desk(tmp_path):
    """Prices and a job in a folder. Its runs use real worker processes."""
    return Desk(tmp_path)


@pytest.fixture
def in_process():
    with running_in_process():
        yield
