"""What a newcomer waits for."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import DISTVAR, Bench, Figure, timed

QUICKSTART = Path(__file__).parents[1] / "jobs" / "quickstart.toml"


def startup(bench: Bench) -> Iterator[Figure]:
    environment = os.environ | {"DISTVAR_CACHE_DIR": str(bench.folder / "empty-cache")}

    def command(*arguments: str) -> None:
        subprocess.run([*DISTVAR, *arguments], check=True, capture_output=True, env=environment)

    yield Figure("distvar --help", sorted(timed(command, "--help")[0] for _ in range(5))[2], " s", most=0.5)
    for name in ("first quickstart, which compiles the kernels", "quickstart"):
        seconds, _ = timed(command, "run", str(QUICKSTART), "--store", str(bench.folder / f"{name}.zarr"))
        yield Figure(name, seconds, " s", most=60)
