"""Print pip constraints that hold each library of distvar and of its quick tests to its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [listed for name, listed in project["optional-dependencies"].items() if name != "dev"]
for requirement in (requirement for listed in (project["dependencies"], *extras) for requirement in listed):
    if bounded := re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", requirement):
        print(f"{bounded[1]}=={bounded[2]}")
