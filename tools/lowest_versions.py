"""Print a pin to the lowest declared version of each package that mveda or an extra needs."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "test"]
for needs in project["dependencies"], *extras:
    for requirement in needs:
        if not requirement.startswith("mveda["):
            name, lowest = requirement.split(">=")
            print(f"{name}=={lowest}")
