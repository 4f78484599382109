"""What a start needs is stated, and checked before it."""

import ast
import sys
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from typer.testing import CliRunner

from monitor.cli.main import app
from tests.rigs.commands import written
from tests.rigs.daemon import relay_cable
from tests.rigs.floors import requirements
from tests.rigs.support import ROOT

OURS = {"cablewatch", "monitor", "simulators"}
PINNED_BY_THEIR_PARENTS = {"llvmlite", "pydantic_core"}


def test_every_library_that_is_imported_is_declared():
    imported = set()
    for file in (file for package in OURS for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                )
                imported.update(name.partition(".")[0] for name in names)
    declared = {canonicalize_name(Requirement(each).name) for each in requirements()}
    providers = packages_distributions()
    libraries = imported - OURS - PINNED_BY_THEIR_PARENTS - sys.stdlib_module_names
    assert [name for name in libraries if declared.isdisjoint(map(canonicalize_name, providers[name]))] == []


@pytest.mark.parametrize(
    ("link", "service"),
    [('username = "u"\npassword_file = "gone"', ""), ('tls_ca = "gone"', ""), ("", 'token_file = "gone"')],
)
def test_check_fails_on_a_secret_that_a_start_or_reload_could_not_read(tmp_path, link, service):
    cable = relay_cable("a", source='mqtt = "m", topic = "t"')
    site = written(
        tmp_path, "site.toml", f'[service]\n{service}\n[mqtt.m]\nurl = "mqtts://127.0.0.1"\n{link}\n{cable}'
    )
    assert "gone" in str(CliRunner().invoke(app, ["check", str(site)]).exception)
