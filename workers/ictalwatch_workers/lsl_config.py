"""Decides where liblsl may send. It reads its settings once, before a process's first LSL call.

On any fault in them liblsl logs one line, drops the whole file and multicasts on the LAN. So they
are read here by liblsl's rules, which are stricter than those of other INI files.
"""

import ipaddress
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ictalwatch.errors import UserError

VARIABLE = "LSLAPICFG"
LOOPBACK = Path(__file__).with_name("lsl_api.cfg")

_BLANKS = " \t\r"
_SCOPES = ("machine", "link", "site", "organization", "global")
_CHOICES = {
    "ports.IPv6": ("disable", "disabled", "allow", "allowed", "force", "forced"),
    "multicast.ResolveScope": _SCOPES,
}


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
        with suppress(NotImplementedError):  # Before 1.17.7 it only reads the file itself.
            pylsl.set_config_content(re.sub(r"(?m)^level *= *-[12] *$", "level = -3", text))


def _read(path: Path) -> dict[str, str]:
    try:
        settings = dict(_entries(path.read_bytes().decode(errors="replace")))
        _check_values(settings)
    except OSError as error:
        remedy = "Install ictalwatch again" if path == LOOPBACK else f"Correct or unset {VARIABLE}"
        raise UserError(
            f"The LSL settings {path} cannot be read ({error.strerror}), and without them LSL "
            f"would multicast on the network. {remedy}."
        ) from None
    except ValueError as error:
        raise UserError(
            f"The LSL settings {path} do not parse, so LSL would ignore them and multicast on "
            f"the network. {error}"
        ) from None
    return settings


def _entries(text: str) -> Iterator[tuple[str, str]]:
    """Each `section.key` with its value. Case counts."""
    if re.search("^\ufeff|\0|\r[^\r\n]", text):
        raise ValueError("Save them as UTF-8 without a byte-order mark, with LF or CRLF line ends.")
    section, seen = "", set()
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith(";") or not line.strip(_BLANKS):
            continue
        if heading := re.match(r"\[(.*?)\]", line):
            section = f"{heading[1]}."
            continue
        key, equals, value = (part.strip(_BLANKS) for part in line.partition("="))
        if line.startswith("[") or not (key and equals):
            raise ValueError(
                f"Line {number} is not `key = value`. A comment starts with ';', and a comment or "
                "a [section] may not be indented."
            )
        if not value:
            raise ValueError(f"Line {number} gives {key} no value. Give one, or remove the line.")
        if section + key in seen:
            raise ValueError(f"Line {number} sets {key} a second time. Remove one of the two.")
        seen.add(section + key)
        yield section + key, value


def _check_values(settings: dict[str, str]) -> None:
    for key, choices in _CHOICES.items():
        if settings.get(key, choices[0]) not in choices:
            raise ValueError(
                f"{key} is {settings[key]!r}. Give one of {', '.join(choices)}, with no comment "
                "after it."
            )
    level = re.match(r"[+-]?[0-9]+", settings.get("log.level", ""))
    if level and not -3 <= int(level[0][:9]) <= 9:
        raise ValueError("log.level must be from -3 to 9.")
    for address in _query_addresses(settings) + _listed(settings, "multicast.Interfaces"):
        try:
            ipaddress.ip_address(address)
        except ValueError:
            raise ValueError(f"[multicast] has {address!r}, which is no IP address.") from None


def _query_addresses(settings: dict[str, str]) -> list[str]:
    """Those that the file names, of the addresses at which liblsl asks for streams."""
    scopes = _SCOPES[: _SCOPES.index(settings.get("multicast.ResolveScope", "site")) + 1]
    lists = (_listed(settings, f"multicast.{scope.title()}Addresses") for scope in scopes)
    addresses = [address for listed in lists for address in listed]
    if len(scopes) > 1 and (group := settings.get("multicast.IPv6MulticastGroup")):
        addresses.append(f"FF02:{group}")
    return _listed(settings, "multicast.AddressesOverride") or addresses


def _listed(settings: dict[str, str], key: str) -> list[str]:
    """A list that is not exactly within braces counts as empty."""
    braced = re.fullmatch(r"\{(.*)\}", settings.get(key, ""))
    items = (item.strip(_BLANKS) for item in braced[1].split(",")) if braced else ()
    return list(filter(None, items))


def _stays_on_loopback(settings: dict[str, str]) -> bool:
    return settings.get("multicast.ResolveScope") == "machine" and all(
        map(_is_loopback, _query_addresses(settings) + _listed(settings, "lab.KnownPeers"))
    )


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"
