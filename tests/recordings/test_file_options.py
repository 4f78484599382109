import subprocess
import sys
from dataclasses import fields

import typer
from typer.testing import CliRunner

from monitor.cli.file_options import with_file_options
from monitor.recordings import FileOptions


def run(*arguments):
    app, received = typer.Typer(), []

    @app.command()
    @with_file_options
    def command(name: str, *, file_options: FileOptions, loud: bool = False):
        received.extend([name, loud, file_options])

    return CliRunner().invoke(app, arguments), received


def test_flags_arrive_as_file_options():
    flags = [
        "--current-column",
        "a=x",
        "--current-column",
        "b=y",
        "--date-order",
        "dmy",
        "--current-scale",
        "40",
    ]
    _, received = run("pump", "--loud", *flags)
    assert received == [
        "pump",
        True,
        FileOptions(current_columns=("a=x", "b=y"), date_order="dmy", current_scale=40),
    ]


def test_no_flags_are_the_defaults():
    assert run("pump")[1] == ["pump", False, FileOptions()]


def test_a_choice_is_checked():
    assert run("pump", "--date-order", "myd")[0].exit_code == 2


def test_help_lists_every_option():
    text = run("--help")[0].output
    for field in fields(FileOptions):
        assert "--" + field.name.replace("_", "-").removesuffix("s") in text


def test_the_flags_load_no_reader():
    code = "import sys, monitor.cli.file_options; print({'polars', 'comtrade', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
