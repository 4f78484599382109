"""Certificates for OPC UA, made by the command that the manual gives."""

import re
import shlex
import subprocess

from tests.rigs.support import ROOT, program


def make_certificate(folder, name):
    """NAME.pem, which it gives, and NAME.key."""
    manual = (ROOT / "docs" / "protocols.md").read_text(encoding="utf-8")
    command = re.search(r"(?m)^\$ openssl ((?:.*\\\n)*.*)", manual)[1].replace("\\\n", "")
    options = shlex.split(command.replace("cablewatch.", f"{name}.").replace("CN=cablewatch", f"CN={name}"))
    subprocess.run([program("openssl"), *options], cwd=folder, check=True, capture_output=True)
    return folder / f"{name}.pem"
