"""Prints constraints that hold each dependency to the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path


def requirements():
    """Of the product and its extras, without the tools that develop it."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))[
        "project"
    ]
    extras = (
        each for name, listed in project["optional-dependencies"].items() if name != "dev" for each in listed
    )
    return [*project["dependencies"], *extras]


if __name__ == "__main__":
    for requirement in requirements():
        if floor := re.match(r"([\w.-]+)(?:\[.*\])?[>=]=([\d.]+)", requirement):
            print(f"{floor[1]}=={floor[2]}")
