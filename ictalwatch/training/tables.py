"""The scoring table in words, for the terminal and for the report."""

from collections.abc import Mapping, Sequence
from typing import Any

HEADINGS = (
    "hours",
    "seizures found",
    "over 10 s",
    "sensitivity",
    "mean over patients",
    "median delay",
    "false alarms",
    "per 24 h",
    "F1",
)
STRICT_HEADINGS = (
    "found in time",
    "mean over patients",
    "median delay",
    "false alarms",
    "seizure-free hours",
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
        _percent(figures.get("sensitivity_by_patient")),
        with_interval("median_delay_s", ".1f", " s"),
        str(figures["false_alarms"]),
        with_interval("false_alarms_per_day", ".1f"),
        f"{figures['f1']:.2f}" if figures["seizures"] else _NOTHING,
    ]


def strict_cells(figures: Mapping[str, Any]) -> list[str]:
    """The same row by the strict rule, under STRICT_HEADINGS."""
    strict = figures["strict"]
    return [
        f"{strict['detected']} of {strict['seizures']}" if strict["seizures"] else _NOTHING,
        _percent(strict.get("sensitivity_by_patient")),
        _NOTHING if strict["median_delay_s"] is None else f"{strict['median_delay_s']:.1f} s",
        str(strict["false_alarms"]),
        f"{strict['seizure_free_hours']:.1f}",
    ]


def as_text(title: str, rows: Mapping[str, Mapping[str, Any]], *, strict: bool = False) -> str:
    """A Markdown table that also lines up in a terminal."""
    headings, row = (STRICT_HEADINGS, strict_cells) if strict else (HEADINGS, cells)
    table = [[title, *headings], *([_plain(name), *row(one)] for name, one in rows.items())]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]

    def line(row: Sequence[str]) -> str:
        return "| " + " | ".join(map(str.ljust, row, widths)) + " |"

    return "\n".join(map(line, [table[0], ["-" * width for width in widths], *table[1:]]))


def _percent(share: float | None) -> str:
    return _NOTHING if share is None else f"{share:.0%}"


def _plain(name: str) -> str:
    return "".join(character if character.isprintable() else " " for character in name)
