"""The scoring table in words, for the terminal and for the report."""

from collections.abc import Mapping, Sequence
from typing import Any

HEADINGS = (
    "hours",
    "seizures found",
    "over 10 s",
    "sensitivity",
    "median delay",
    "false alarms",
    "per 24 h",
    "F1",
)
_NOTHING = "–"


def cells(figures: Mapping[str, Any]) -> list[str]:
    """One row of `scoring.summarise`, under HEADINGS. Intervals are in brackets."""

    def with_interval(key: str, style: str, unit: str = "") -> str:
        if figures[key] is None:
            return _NOTHING
        ends = figures[f"{key}_interval"]
        interval = f" ({ends[0]:{style}} to {ends[1]:{style}})" if ends else ""
        return f"{figures[key]:{style}}{unit}{interval}"

    def share(found: str, marked: str) -> str:
        return f"{figures[found]} of {figures[marked]}" if figures[marked] else _NOTHING

    return [
        f"{figures['hours']:.2f}",
        share("detected", "seizures"),
        share("detected_over_10_s", "seizures_over_10_s"),
        with_interval("sensitivity", ".0%"),
        with_interval("median_delay_s", ".1f", " s"),
        str(figures["false_alarms"]),
        with_interval("false_alarms_per_day", ".1f"),
        f"{figures['f1']:.2f}" if figures["seizures"] else _NOTHING,
    ]


def as_text(title: str, rows: Mapping[str, Mapping[str, Any]]) -> str:
    """A Markdown table that also lines up in a terminal."""
    table = [[title, *HEADINGS], *([_plain(name), *cells(one)] for name, one in rows.items())]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]

    def line(row: Sequence[str]) -> str:
        return "| " + " | ".join(map(str.ljust, row, widths)) + " |"

    return "\n".join(map(line, [table[0], ["-" * width for width in widths], *table[1:]]))


def _plain(name: str) -> str:
    return "".join(character if character.isprintable() else " " for character in name)
