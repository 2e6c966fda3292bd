"""What a filter needs to know to run beyond the data."""

from typing import NamedTuple


class Outlook(NamedTuple):
    """``usual`` and ``ceiling`` are volatilities, as multiples of the first day's.

    The shocks have mean 0, variance 1, and mean absolute value ``mean_size``.
    """

    usual: float
    ceiling: float
    mean_size: float
