"""`ictalwatch info`."""

import json
from typing import TYPE_CHECKING, Any

from ictalwatch_service.cli.shared import (
    Channels,
    File,
    Json,
    Labels,
    Rate,
    Select,
    Unit,
    printable,
    warn,
)

if TYPE_CHECKING:
    from ictalwatch.recordings import Recording

_MOST_LISTED = 20
_MAINS_PROBE_S = 10.0
_MAINS_PROBE_VALUES = 2**21


def info(
    file: File,
    as_json: Json = False,
    rate: Rate = None,
    unit: Unit = None,
    select: Select = None,
    channels: Channels = None,
    labels: Labels = None,
) -> None:
    """Show what was understood of a recording, and every assumption made."""
    from ictalwatch.recordings import read

    facts = _facts(read(file, rate, unit, select, channels, labels))
    for warning in facts["warnings"]:
        warn(warning)
    if as_json:
        print(json.dumps(facts, indent=2, allow_nan=False))
        return
    for line in _lines(facts):
        print(printable(line.replace("\n", " ")))


def _facts(recording: "Recording") -> dict[str, Any]:
    # First, because reading them can add a warning.
    annotations = [note._asdict() for note in recording.annotations]
    return {
        "file": str(recording.path),
        "start": recording.start.isoformat() if recording.start else None,
        "duration": recording.duration,
        "rate": recording.rate,
        "mains": _mains(recording),
        "channels": [
            {
                "name": signal.channel.name,
                "kind": signal.channel.kind,
                "rate": signal.rate,
                "unit": signal.unit,
                "label": signal.channel.label,
                "reason": signal.channel.reason or None,
            }
            for signal in recording.signals
        ],
        "gaps": [list(gap) for gap in recording.gaps],
        "annotations": annotations,
        "warnings": recording.warnings,
    }


def _mains(recording: "Recording") -> float | None:
    """From three places, since the hum comes and goes with the electrodes' contact."""
    from ictalwatch.pipeline.conditioning.mains import mains_frequency

    longest = max(recording.segments, key=lambda segment: segment.length)
    length = longest.length / recording.rate
    affordable = _MAINS_PROBE_VALUES / len(recording.channels) / recording.rate
    seconds = min(length, _MAINS_PROBE_S, affordable)
    starts = [longest.time + share * (length - seconds) for share in (0.5, 0.1, 0.9)]
    found = [mains_frequency(recording.samples(at, at + seconds), recording.rate) for at in starts]
    return max(filter(None, found), key=found.count, default=None)


def _lines(facts: dict[str, Any]) -> list[str]:
    channels = facts["channels"]
    eeg = sum(channel["kind"] == "eeg" for channel in channels)
    minutes, seconds = divmod(round(facts["duration"]), 60)
    clock = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    why = "why it is not analysed" if eeg < len(channels) else ""
    table = [["name", "kind", "rate", "unit", "label in the file", why]] + [
        [c["name"], c["kind"], f"{c['rate']:g} Hz", c["unit"], c["label"], c["reason"] or ""]
        for c in channels
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    notes = [
        f"{note['onset']:.3f} s"
        + (f" for {note['duration']:g} s" if note["duration"] else "")
        + f": {note['text']}"
        for note in facts["annotations"]
    ]
    return [
        f"File:      {facts['file']}",
        f"Start:     {facts['start'] or 'unknown'}",
        f"Duration:  {facts['duration']:.10g} s ({clock})",
        f"Rate:      {facts['rate']:g} Hz",
        "Mains:     " + (f"{facts['mains']:g} Hz" if facts["mains"] else "no hum found"),
        f"Channels:  {len(channels)}, of which {eeg} are analysed as EEG",
        *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table),
        *_section("Gaps", [f"{start:.3f} to {end:.3f} s" for start, end in facts["gaps"]]),
        *_section("Annotations", notes),
    ]


def _section(title: str, entries: list[str]) -> list[str]:
    more = len(entries) - _MOST_LISTED
    rest = [f"and {more} more, which --json lists"] if more > 0 else []
    shown = (f"  {entry}" for entry in entries[:_MOST_LISTED] + rest)
    return [f"{title + ':':<10} {len(entries) or 'none'}", *shown]


COMMANDS = (info,)
