"""Decides where liblsl may send. It reads its settings once, before a process's first LSL call."""

import configparser
import ipaddress
import os
import re
from pathlib import Path

from ictalwatch.errors import UserError

VARIABLE = "LSLAPICFG"
LOOPBACK = Path(__file__).with_name("lsl_api.cfg")


def choose(loopback: bool) -> bool:
    """Point this process and its children at their settings. Says whether those are loopback-only.

    A file that the user has named is always respected.
    """
    if loopback and not os.environ.get(VARIABLE):
        os.environ[VARIABLE] = str(LOOPBACK)
    named = os.environ.get(VARIABLE)
    return bool(named) and _stays_on_loopback(_read(Path(named or "")))


def load_library() -> None:
    try:
        import pylsl
    except (RuntimeError, OSError):
        raise UserError(
            "The LSL library cannot be loaded: pylsl includes it only for macOS, Windows and "
            "x86-64 Linux with glibc 2.35 or later. Install liblsl (conda-forge has it), and "
            "set PYLSL_LIB to the library's path."
        ) from None
    if named := os.environ.get(VARIABLE):
        # liblsl logs a stream's name when it ends, and a replay may be named after a patient.
        text = Path(named).read_text(errors="replace")
        pylsl.set_config_content(re.sub(r"(?m)^level *= *-[12] *$", "level = -3", text))


def _read(path: Path) -> configparser.ConfigParser:
    # On any of these faults liblsl would log one line and multicast on the LAN.
    parser = configparser.ConfigParser(comment_prefixes=";", delimiters="=", interpolation=None)
    try:
        text = path.read_text(errors="replace")
        parser.read_string("\n".join(line.strip() for line in text.splitlines()))
    except OSError as error:
        remedy = "Install ictalwatch again" if path == LOOPBACK else f"Correct or unset {VARIABLE}"
        raise UserError(
            f"The LSL settings {path} cannot be read ({error.strerror}), and without them LSL "
            f"would multicast on the network. {remedy}."
        ) from None
    except configparser.Error as error:
        raise UserError(
            f"The LSL settings {path} do not parse, so LSL would ignore them and multicast on "
            f"the network. Start comments with ';' and give no key twice. {error}"
        ) from None
    return parser


def _stays_on_loopback(settings: configparser.ConfigParser) -> bool:
    lists = (("lab", "KnownPeers"), ("multicast", "AddressesOverride"))
    text = " ".join(settings.get(section, key, fallback="") for section, key in lists)
    return settings.get("multicast", "ResolveScope", fallback="") == "machine" and all(
        _is_loopback(address) for address in re.findall(r"[^\s{},]+", text)
    )


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"
