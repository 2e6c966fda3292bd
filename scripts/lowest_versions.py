"""Print pip constraints that hold each library that distvar runs on to its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = (project["optional-dependencies"][name] for name in ("s3", "samples", "slurm"))
for requirement in (requirement for listed in (project["dependencies"], *extras) for requirement in listed):
    name, version = re.findall(r"^([\w-]+)>=([\d.]+)", requirement)[0]
    print(f"{name}=={version}")
