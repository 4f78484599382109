"""Secrets and TLS contexts from the files that a site names."""

import ssl
from pathlib import Path

from pydantic import SecretStr

from monitor.protection.types import InputError


def read_secret(stated: SecretStr | None, file: Path | None) -> str | None:
    """The stated one wins, since it may come from the environment."""
    if stated is not None:
        return stated.get_secret_value()
    if file is None:
        return None
    try:
        secret = file.read_text(encoding="utf-8-sig").strip("\r\n")
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{file}: is not UTF-8 text") from None
    if not secret:
        raise InputError(f"{file}: is empty")
    return secret


def tls_context(
    purpose: ssl.Purpose, certificate: Path | None, key: Path | None, authority: Path | None = None
) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(purpose, cafile=authority)
        # Python 3.13 refuses an authority without a key usage, such as mosquitto's manual has one make.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if certificate:
            context.load_cert_chain(certificate, key, password="")  # Never a prompt.
    except OSError as error:
        files = ", ".join(str(file) for file in (authority, certificate, key) if file)
        cause = (
            "they are not a certificate and its unencrypted key, in PEM"
            if isinstance(error, ssl.SSLError)
            else ""
        )
        raise InputError(f"the TLS files cannot be used ({files}): {cause or error.strerror}") from None
    return context
