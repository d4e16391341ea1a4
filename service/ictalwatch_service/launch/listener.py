"""Opens the port, or says why it must not or cannot be opened."""

import errno
import ipaddress
import socket
import ssl

from ictalwatch.contract.settings import Settings
from ictalwatch.errors import UserError


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def listen(settings: Settings, has_accounts: bool) -> socket.socket:
    host, port = settings.host, settings.port
    if not (has_accounts or is_loopback(host)):
        raise UserError(
            f"Refusing to listen on {host}: with no accounts, anyone on the network could read "
            "the EEG and acknowledge alarms. Add one with `ictalwatch user add NAME --role admin`."
        )
    check_tls(settings)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        remedy = "Check --host and --port."
        if error.errno == errno.EADDRINUSE:
            remedy = "Stop the program that has it, or choose another with --port."
        cause = (error.strerror or "").partition(" (while")[0]
        raise UserError(f"Cannot listen on port {port} of {host}: {cause}. {remedy}") from None


def check_tls(settings: Settings) -> None:
    if tls := settings.tls:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls.certificate, tls.key, password=lambda: "")
        except OSError as error:
            cause = (
                "they are no matching pair" if isinstance(error, ssl.SSLError) else error.strerror
            )
            raise UserError(
                f"The TLS certificate {tls.certificate} and key {tls.key} cannot be used: {cause}. "
                "Give PEM files that this user can read, the key without a passphrase."
            ) from None


def address(settings: Settings) -> str:
    """Where this machine reaches the pages."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
    scheme = "https" if settings.tls else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{settings.port}/"


def public_address(settings: Settings) -> str:
    return settings.link or address(settings)
