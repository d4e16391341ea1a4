"""Opens the port, or says why it cannot be opened."""

import errno
import socket

from ictalwatch.contract.settings import Settings
from ictalwatch.errors import UserError
from ictalwatch_service.guard import is_loopback


def listen(settings: Settings) -> socket.socket:
    host, port = settings.host, settings.port
    if not is_loopback(host):
        raise UserError(
            f"Refusing to listen on {host}: without accounts, anyone on the network could read "
            "the EEG and acknowledge alarms. Use 127.0.0.1."
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        remedy = "Check --host and --port."
        if error.errno == errno.EADDRINUSE:
            remedy = "Stop the program that has it, or choose another with --port."
        cause = (error.strerror or "").partition(" (while")[0]
        raise UserError(f"Cannot listen on port {port} of {host}: {cause}. {remedy}") from None


def address(settings: Settings) -> str:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    return f"http://{host}:{settings.port}/"
