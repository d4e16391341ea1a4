"""Finds what would keep a rule from ever firing, or from ever ending, and says it plainly."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ictalwatch.contract.analysis import LIKELIHOOD, Rule
from ictalwatch.contract.channels import Channel, rows_named
from ictalwatch.pipeline.measures.base import Trace

# What a rule asks for unless it is told otherwise. A lone channel must still be able to alarm.
_USUAL_MIN_CHANNELS = Rule.model_fields["min_channels"].default


class Flaw(NamedTuple):
    text: str
    can_fire: bool = False
    can_end: bool = True


def page_unit(trace: Trace) -> tuple[float, str]:
    """The factor and the unit with which the pages show a trace."""
    return (100, "%") if trace.name == LIKELIHOOD else (1, trace.unit)


def watched(rule: Rule, channels: Sequence[Channel]) -> tuple[list[bool], list[str]]:
    """Whether the rule reads each channel, and the names that it asks for in vain."""
    asked = {name: rows_named(name, channels) for name in rule.channels}
    chosen = {row for rows in asked.values() for row in rows}
    absent = [name for name, rows in asked.items() if not rows]
    return [not asked or row in chosen for row in range(len(channels))], absent


def level_flaw(rule: Rule, trace: Trace | None) -> Flaw | None:
    """What is wrong whatever the signal."""
    if trace is None:
        return Flaw(f"{_named(rule)} cannot fire: no measure is named {rule.measure!r} any more.")
    least, most = (-inf if trace.least is None else trace.least), trace.most or inf
    if rule.relative:
        least, most = 0.0, most - least
    bounds = f"between {_shown(least, trace)} and {_shown(most, trace)}"
    if page_unit(trace)[0] != 1:
        bounds += f" (in a settings file, {least:g} and {most:g})"
    bounds = f"above {_shown(least, trace)}" if most == inf else bounds
    sign = 1 if rule.relative else rule.sign
    calmest, furthest = (least, most) if sign > 0 else (most, least)
    if sign * rule.level >= sign * furthest:
        level = _shown(rule.level, trace)
        return Flaw(f"{_named(rule)} cannot fire at {level}. Give a level {bounds}.")
    if sign * rule.level <= sign * calmest:
        level = _shown(rule.level, trace)
        return Flaw(f"{_named(rule)} would always be in alarm at {level}. Give a level {bounds}.")
    if sign * rule.release_level <= sign * calmest:
        text = f"{_named(rule)} would never end at {_shown(rule.release_level, trace)}."
        return Flaw(f"{text} Give a release level {bounds}.", can_fire=True, can_end=False)
    return None


def failure_flaw(rule: Rule, failure: str | None) -> Flaw | None:
    return Flaw(f"{_named(rule)} cannot fire. {failure}") if failure else None


def signal_flaw(rule: Rule, channels: Sequence[Channel], lacks: str | None) -> Flaw | None:
    """What is wrong on these EEG channels. `lacks` is what the rule's measure misses in them."""
    if lacks:
        return Flaw(f"{_named(rule)} cannot fire: the signal has no {lacks}. Use another measure.")
    chosen, absent = watched(rule, channels)
    if absent:
        can_fire = sum(chosen) >= rule.min_channels
        return Flaw(
            f"{_named(rule)} {'is incomplete' if can_fire else 'cannot fire'}: the signal has no "
            f"{', '.join(absent)}. Change the rule's channels.",
            can_fire,
        )
    if rule.min_channels > max(len(channels), _USUAL_MIN_CHANNELS):
        return Flaw(
            f"{_named(rule)} cannot fire: it needs {rule.min_channels} channels to agree, and the "
            f"signal has {len(channels)}. Ask for fewer."
        )
    return None


def _named(rule: Rule) -> str:
    return f"Rule {rule.name!r}"


def _shown(value: float, trace: Trace) -> str:
    factor, unit = page_unit(trace)
    return f"{factor * value:.4g} {unit}".strip().replace(" %", "%")
