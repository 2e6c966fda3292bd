import functools

import numpy as np
import pytest

from distvar.marginals import filters

_fit = filters.fit


@functools.cache
def _remembered(process, returns, window):
    return _fit(process, np.frombuffer(returns).copy(), window)


@pytest.fixture(autouse=True)
def _shared_fits(monkeypatch):
    """A fit depends on its arguments alone, and many presets and tests need the same one."""
    monkeypatch.setattr(
        filters, "fit", lambda process, returns, window: _remembered(process, returns.tobytes(), window)
    )
