"""Writes overnight-book.csv: seeded, made-up portfolios of the stocks in sample:us-stocks."""

from pathlib import Path

import numpy as np
import pandas as pd

STOCKS = "AAPL AMD BAC BBY CVX GE HD JNJ JPM KO LLY MRK MSFT PEP PFE PG RRC UNH WMT XOM".split()  # noqa: SIM905
rng = np.random.default_rng(1)
rows = []


def hold(portfolio: str, date: str, kind: str, quantities: np.ndarray) -> None:
    assets = sorted(rng.choice(STOCKS, len(quantities), replace=False))
    for asset, quantity in zip(assets, quantities, strict=True):
        rows.append({"date": date, "portfolio": portfolio, "asset": asset, kind: f"{quantity:.10g}"})


for number in range(1, 101):
    hold(f"model-{number:03}", "", "weight", (1 + rng.multinomial(92, np.full(8, 1 / 8))) / 100)

    # Every tenth account opens late, every fourth trades, and every twenty-fifth closes.
    account = f"account-{number:03}"
    hold(account, "2022-03-01" if number % 10 == 0 else "2021-01-04", "units", 10 * rng.integers(5, 200, 5))
    if number % 4 == 0:
        hold(account, "2022-07-01", "units", 10 * rng.integers(5, 200, 5))
    if number % 25 == 0:
        hold(account, "2022-10-03", "units", np.zeros(1))

    sizes = 10_000 * rng.integers(1, 50, 3)
    hold(f"neutral-{number:03}", "", "amount", rng.permutation([*sizes, *-sizes]))

columns = ["date", "portfolio", "asset", "weight", "units", "amount"]
pd.DataFrame(rows, columns=columns).to_csv(Path(__file__).with_name("overnight-book.csv"), index=False)
