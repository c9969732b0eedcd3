"""Where a broker is, how to get in, and where to listen."""

import ipaddress
import os
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from asi.inputs.errors import InputError
from asi.inputs.text import read_text

LOOPBACK = "127.0.0.1"
DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, option: str) -> Self:
        """`HOST:PORT`, or a port alone for loopback."""
        host, _, port = text.strip().removeprefix("http://").rstrip("/").rpartition(":")
        if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 2**16):
            raise InputError(f"{option}: expected HOST:PORT, such as {LOOPBACK}:8080, got {text!r}")
        return cls(host.strip("[]") or LOOPBACK, int(port))

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Broker:
    """A broker and the way in. Printing one never shows the password."""

    host: str = LOOPBACK
    port: int = DEFAULT_PORTS["mqtt"]
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)

    @classmethod
    def parse(
        cls,
        url: str,
        username: str | None = None,
        password_file: Path | None = None,
        ca_file: Path | None = None,
        cert_file: Path | None = None,
        key_file: Path | None = None,
    ) -> Self:
        scheme, host, port = _split(url)
        if password_file and username is None:
            raise InputError("--password-file needs --username")
        if scheme == "mqtt" and (ca_file or cert_file or key_file):
            raise InputError("--ca-file, --cert-file and --key-file need a broker address that starts with mqtts://")
        tls = _tls_context(ca_file, cert_file, key_file) if scheme == "mqtts" else None
        return cls(host, port, username, read_secret(password_file) if password_file else None, tls)

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{Address(self.host, self.port)}"


def free_port(wanted: int = 0) -> int:
    """A port of loopback on which nothing listens: any, or the wanted one. Raises OSError if that is taken."""
    with socket.create_server((LOOPBACK, wanted)) as probe:
        return int(probe.getsockname()[1])


def read_secret(path: Path) -> str:
    """The one line of a password or token file."""
    secret = read_text(path).strip("\n")
    if not secret or "\n" in secret or len(secret) > 4096:
        raise InputError(f"{path}: expected one line of at most 4096 characters that holds the secret alone")
    return secret


def cause_of(error: OSError) -> str:
    """The system's own words, without what asyncio wraps around them."""
    return os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or str(error)


def _split(url: str) -> tuple[str, str, int]:
    if "@" in url:
        # Not echoed: it may hold a password.
        raise InputError("--broker: give credentials with --username and --password-file, not in the address")
    wrong = InputError(f"--broker: expected mqtt://HOST:PORT or mqtts://HOST:PORT, got {url!r}")
    try:
        parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise wrong from None
    if parts.scheme not in DEFAULT_PORTS or not host or port == 0 or parts.path.strip("/") or parts.query:
        raise wrong
    return parts.scheme, host, port or DEFAULT_PORTS[parts.scheme]


def _tls_context(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    def refuse_to_prompt() -> str:
        raise InputError(f"{key_file or cert_file}: the key is encrypted; give one without a passphrase")

    if key_file and not cert_file:
        raise InputError("--key-file needs --cert-file")
    for path in (ca_file, cert_file, key_file):
        if path and not (path.is_file() and os.access(path, os.R_OK)):
            raise InputError(f"{path}: not a file that can be read")
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file}: expected CA certificates in PEM form") from None
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, refuse_to_prompt)
        except ssl.SSLError:
            raise InputError(f"{cert_file}: expected a PEM certificate, with its own key in --key-file") from None
    return context
