"""Poll the nodes of one server. Its certificates are read here, so that a bad file stops a start or a reload."""

from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from monitor.links.credentials import read_secret
from monitor.links.opcua.settings import OpcuaLink
from monitor.links.polling import PolledLink
from monitor.links.worker import Worker
from monitor.protection.types import InputError


class NodePoller(PolledLink):
    def __init__(self, name: str, settings: OpcuaLink) -> None:
        options: dict[str, Any] = settings.model_dump(include={"url", "timeout_s", "poll_s", "username"})
        options["password"] = read_secret(settings.password, settings.password_file)
        if settings.certificate and settings.key:
            pinned = settings.server_certificate
            options["security"] = {
                "encrypt": settings.security == "sign-and-encrypt",
                "policy": settings.policy,
                "identity": _identity(settings.certificate, settings.key),
                "uri": _application_uri(settings.certificate),
                "fingerprint": _certificate(pinned).fingerprint(hashes.SHA256()).hex()
                if pinned
                else settings.server_fingerprint,
            }
        if settings.user_certificate and settings.user_key:
            options["user"] = _identity(settings.user_certificate, settings.user_key)
        script = Path(__file__).with_name("session.py")
        super().__init__(name, settings, Worker(script, options, settings.timeout_s))
        self.signature = settings, options


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None


def _certificate(file: Path) -> x509.Certificate:
    content = _content(file)
    load = x509.load_pem_x509_certificate if b"-----BEGIN" in content else x509.load_der_x509_certificate
    try:
        return load(content)
    except ValueError:
        raise InputError(f"{file}: is not a certificate, in PEM or DER") from None


def _identity(certificate_file: Path, key_file: Path) -> tuple[str, str]:
    """A certificate and its key, as DER in hexadecimal."""
    certificate, content = _certificate(certificate_file), _content(key_file)
    is_pem = b"-----BEGIN" in content
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = load(content, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, RSAPrivateKey):
        raise InputError(f"{key_file}: is not an unencrypted RSA key, in PEM or DER")
    if key.public_key() != certificate.public_key():
        raise InputError(f"{key_file}: is not the key of {certificate_file}")
    private = key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    return certificate.public_bytes(Encoding.DER).hex(), private.hex()


def _application_uri(file: Path) -> str:
    try:
        names = _certificate(file).extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (x509.ExtensionNotFound, IndexError):
        raise InputError(f"{file}: has no URI in its subjectAltName, which OPC UA needs") from None
