"""An alarm as HL7 v2 ORU^R40, shaped after IHE PCD-04, sent over MLLP."""

import re
import socket
import time
from datetime import datetime
from urllib.parse import urlsplit

import hl7

from ictalwatch.contract.notification import Hl7
from ictalwatch.ward.records import Patient
from ictalwatch_service.notify.message import DeliveryFailed, Message

_START, _END = b"\x0b", b"\x1c"
_LONGEST_REPLY = 1 << 16
_ESCAPES = str.maketrans(
    {"\\": "\\E\\", "|": "\\F\\", "^": "\\S\\", "~": "\\R\\", "&": "\\T\\"}
    | dict.fromkeys(map(chr, range(32)), " ")
)
_PRIORITIES = {"high": "PH", "medium": "PM", "low": "PL"}
_ALARM = "196616^MDC_EVT_ALARM^MDC"


def send_hl7(message: Message, address: str, settings: Hl7, timeout: float) -> None:
    parts, deadline = urlsplit(f"//{address}"), time.monotonic() + timeout
    with socket.create_connection((parts.hostname, parts.port or 0), timeout) as connection:
        connection.sendall(_START + compose(message, settings).encode() + _END + b"\r")
        reply = b""
        while _END not in reply:
            piece = connection.recv(4096)
            if not piece or len(reply) > _LONGEST_REPLY or time.monotonic() > deadline:
                raise DeliveryFailed("it sent no acknowledgement")
            reply += piece
    try:
        # The standard ends a segment with CR alone, but gateways use every kind of line end.
        text = reply.partition(_END)[0].rpartition(_START)[2].decode("utf-8-sig", "replace")
        receipt = hl7.parse(re.sub(r"\s*[\r\n]\s*", "\r", text.strip())).segment("MSA")
        code, answered = str(receipt[1]).strip(), str(receipt[2]).strip()
    except (hl7.ParseException, LookupError, AssertionError):
        raise DeliveryFailed("its acknowledgement is not HL7") from None
    if code not in ("AA", "CA"):
        raise DeliveryFailed("it rejected the message")
    if answered != message.id:
        raise DeliveryFailed("it acknowledged another message")


def compose(message: Message, settings: Hl7) -> str:
    alarm = message.alarm
    header = {
        2: "^~\\&",
        3: "ictalwatch",
        4: _text(settings.facility),
        5: _text(settings.receiver),
        6: _text(settings.receiving_facility),
        7: _time(message.sent),
        9: "ORU^R40^ORU_R40",
        10: message.id,
        11: "T" if message.is_test else "P",
        12: "2.6",
        15: "AL",
        16: "NE",
        18: "UNICODE UTF-8",
        21: settings.profile.replace("|", " "),
    }
    parent = {} if message.id == message.first_id else {29: f"^{message.first_id}&ictalwatch"}
    # MSH-1 is the separator itself, so its fields sit one place earlier.
    segments = [
        _segment("MSH", {number - 1: value for number, value in header.items()}),
        _segment("PID", _patient(message)),
        _segment("PV1", {2: "I", 3: f"{_text(settings.unit)}^^{_text(alarm.bed or '')}"}),
        _segment(
            "OBR",
            {1: "1", 3: f"{message.id}^ictalwatch", 4: _ALARM, 7: _time(alarm.raised)} | parent,
        ),
    ]
    for number, (name, value) in enumerate(_facets(message), 1):
        fields = {
            1: str(number),
            2: "ST",
            3: name,
            4: f"1.0.0.0.{number}",
            5: _text(value),
            11: "F",
        }
        segments.append(_segment("OBX", fields))
    segments.append(_segment("NTE", {1: "1", 3: _text(message.text)}))
    return "\r".join(segments) + "\r"


def _patient(message: Message) -> dict[int, str]:
    """An id and a name are required. The stay's id names nobody, and no two patients share it."""
    patient = message.patient or Patient()
    anonymous = f"{message.alarm.stay or 'none'}^^^ictalwatch^U"
    return {1: "1", 3: _text(patient.id) or anonymous, 5: _text(patient.name) or "Unknown^^^^^^U"}


def _facets(message: Message) -> list[tuple[str, str]]:
    alarm = message.alarm
    phase = {"raised": "start", "ended": "end"}.get(message.phase, "update")
    state = "active" if not alarm.ended else "latched" if alarm.open else "inactive"
    # The event goes as text: the one code for a seizure says that it was clinical.
    return [
        (_ALARM, message.subject),
        ("68480^MDC_ATTR_ALERT_SOURCE^MDC", "EEG" if alarm.kind == "clinical" else "EEG monitor"),
        ("68481^MDC_ATTR_EVENT_PHASE^MDC", phase),
        ("68482^MDC_ATTR_ALARM_STATE^MDC", state),
        (
            "68483^MDC_ATTR_ALARM_INACTIVATION_STATE^MDC",
            "audio-paused" if alarm.acknowledged else "enabled",
        ),
        ("68484^MDC_ATTR_ALARM_PRIORITY^MDC", _PRIORITIES[alarm.priority]),
        ("68485^MDC_ATTR_ALERT_TYPE^MDC", "SP" if alarm.kind == "clinical" else "ST"),
    ]


def _segment(name: str, fields: dict[int, str]) -> str:
    return "|".join([name, *(fields.get(number, "") for number in range(1, max(fields) + 1))])


def _text(text: str) -> str:
    return text.translate(_ESCAPES)


def _time(moment: datetime) -> str:
    return f"{moment.astimezone():%Y%m%d%H%M%S%z}"
