"""Run a command in this process: far quicker than starting one."""

import json

import pytest
from typer.testing import CliRunner

from monitor.cables.errors import InputError
from monitor.cli.main import app
from tests.rigs.support import DATA

MINE = DATA / "sites" / "mine.toml"
RELAY = """
[[cable]]
name = "relay"
nameplate = { current = "100 A", ambient = "20 degC", max_temperature = "90 degC", time_constant = "600 s" }
"""


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def cables(*arguments):
    return json.loads(run(*arguments, "--json"))["cables"]


def refused(*arguments):
    with pytest.raises(InputError) as caught:
        run(*arguments)
    return str(caught.value)


def written(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
