"""The manual's examples work, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest
import typer

from monitor.cli.main import app
from monitor.site.schema import SiteFile
from simulators.__main__ import app as simulators
from tests.rigs.support import ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXTS = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}


def blocks(kind, having=""):
    found = (
        (name, block)
        for name, text in TEXTS.items()
        for block in re.findall(rf"(?ms)^```{kind}\n(.*?)^```", text)
    )
    return [pytest.param(block, id=name) for name, block in found if re.search(having, block, re.M)]


@pytest.mark.parametrize("block", blocks("toml"))
def test_each_site_file_loads(site_of, block):
    assert site_of(block).protected_cables


@pytest.mark.parametrize("block", blocks("sh", r"^cablewatch "))
def test_each_command_that_ends_runs(tmp_path, block):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    shutil.copytree(ROOT / "tests" / "data", tmp_path / "tests" / "data")
    env = os.environ | {"PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}"}
    script = "\n".join(re.findall(r"(?m)^cablewatch (?:.*\\\n)*.*", block))
    result = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("block", blocks("console", r"^\$ (cablewatch|python -m simulators) "))
def test_each_command_that_needs_a_site_names_real_options(block):
    for program, name, rest in re.findall(r"(?m)^\$ (cablewatch|python -m simulators) ([a-z-]+)(.*)", block):
        command = typer.main.get_command(app if program == "cablewatch" else simulators).commands[name]
        assert set(re.findall(r"--[a-z-]+", rest)) <= {flag for each in command.params for flag in each.opts}


def test_every_command_and_site_file_key_is_in_the_manual():
    manual = "\n".join(TEXTS.values())
    keys = {
        key for table in SiteFile.model_json_schema()["$defs"].values() for key in table.get("properties", ())
    }
    assert not [key for key in keys if not re.search(rf"(?m)(^|[`{{,.] ?){key}( =|`|,| }}|\]|\.)", manual)]
    assert not [name for name in typer.main.get_command(app).commands if f"cablewatch {name}" not in manual]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", TEXTS[name]):
        target = PAGES[name].parent / (file or name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", each).strip().lower().replace(" ", "-") for each in headings
            ]
