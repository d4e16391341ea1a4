"""Which signals of a file or a stream are EEG, and what each is called.

This is decided here alone, on the whole set of labels, and a person can overrule it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from typing import Literal

from ictalwatch.contract.electrodes import Electrodes, may_be_contact
from ictalwatch.contract.labels import Kind, Label, is_intracranial, kind_of_type
from ictalwatch.contract.montage import POSITIONS
from ictalwatch.contract.units import is_other_unit
from ictalwatch.errors import UserError

__all__ = ["Channel", "Kind", "Side", "choose_channels", "describe_channels", "rows_named"]

Side = Literal["left", "right", "midline"]
Texts = Sequence[str | None]

NOT_EEG = "-"
_LONGEST_LABEL = 200
_MOST_LISTED = 40


@dataclass(frozen=True)
class Channel:
    """One signal. `reference` is set only for a bipolar pair, which is electrode minus it.

    `reason` says why a signal is not analysed as EEG, and is blank for one that is.
    """

    label: str
    name: str
    kind: Kind
    electrode: str | None = None
    reference: str | None = None
    reason: str = field(default="", compare=False)

    @property
    def side(self) -> Side | None:
        """The hemisphere. A pair that has an electrode in each counts as midline."""
        if self.electrode is None:
            return None
        across = [POSITIONS[name][0] for name in (self.electrode, self.reference) if name]
        left, right = min(across) < 0, max(across) > 0
        return "midline" if left == right else "left" if left else "right"


def describe_channels(
    labels: Texts, kinds: Texts | None = None, units: Texts | None = None
) -> tuple[Channel, ...]:
    """Interpret the labels of one stream or file, with the types and units that it declares.

    A label such as "ECG" outranks a declared type of EEG, which many amplifiers give to every
    channel. A label that says nothing is EEG, unless the other labels show that EEG is named.
    """
    return _with_unique_names(_decide(labels, kinds or (), units or (), {}))


def choose_channels(
    found: Texts,
    kinds: Texts | None = None,
    units: Texts | None = None,
    *,
    channels: Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
) -> tuple[Channel, ...]:
    """`describe_channels` with a person's word on top. Raises UserError if that does not fit.

    `labels` names every signal in order, or just those that are EEG without it. `-` is a signal
    that is not EEG, and a blank keeps the signal's own label. Then, if `channels` is given,
    exactly those are EEG. Each result's `label` stays the one that was `found`.
    """
    kinds, units = _padded(kinds or (), found), _padded(units or (), found)
    texts, verdicts = list(found), dict[int, str]()
    own = described = describe_channels(found, kinds, units)
    if labels is not None:
        for row, label in zip(_labelled_rows(own, labels), map(str.strip, labels), strict=True):
            if label == NOT_EEG:
                verdicts[row] = "marked - in the labels given"
            elif label:
                texts[row], kinds[row], units[row] = label, "", ""
        described = _relabelled(_decide(texts, kinds, units, verdicts), own)
    if channels is not None:
        chosen = {row for name in channels for row in _rows_of(name, described)}
        for row, channel in enumerate(described):
            verdicts[row] = (
                "" if row in chosen else channel.reason or "not among the channels given"
            )
        described = _relabelled(_decide(texts, kinds, units, verdicts), own)
    return described


def rows_named(name: str, channels: Sequence[Channel]) -> list[int]:
    """Where the channel that a person calls `name` is: by its name or label, in any spelling.

    `T3` finds `T7`, and `Fp1-Cz` finds `Fp1` in a recording against Cz.
    """
    typed, canonical = _tidy(name).casefold(), _name_alone(name)
    spellings = (
        (typed, (channel.name.casefold() for channel in channels)),
        (typed, (_tidy(channel.label).casefold() for channel in channels)),
        (canonical, (channel.name.casefold() for channel in channels)),
        (canonical, (_name_alone(channel.label) for channel in channels)),
    )
    for wanted, present in spellings:
        if rows := [row for row, each in enumerate(present) if each == wanted]:
            return rows
    return []


def _name_alone(label: str) -> str:
    return describe_channels([label])[0].name.casefold()


def _tidy(text: str | None) -> str:
    return " ".join((text or "")[:_LONGEST_LABEL].replace("\x00", " ").split())


def _padded(texts: Texts, like: Texts) -> list[str]:
    return [_tidy(text) for text, _ in zip(chain(texts, repeat("")), like, strict=False)]


def _decide(found: Texts, kinds: Texts, units: Texts, verdicts: dict[int, str]) -> list[Channel]:
    """A verdict is a person's: the reason why that row is no EEG, or blank if it is EEG."""
    labels = [Label.of(_tidy(text) or f"Ch{number}") for number, text in enumerate(found, 1)]
    kinds, units = _padded(kinds, found), _padded(units, found)
    if {kind.lower() for kind in kinds} == {"misc"}:  # Some programs' type for every channel.
        kinds = _padded((), found)
    implanted = list(map(is_intracranial, kinds))
    electrodes = Electrodes([label for row, label in enumerate(labels) if not implanted[row]])
    channels = []
    for row, label in enumerate(labels):
        kind, reason = _judge(label, kinds[row], units[row], electrodes)
        if verdicts.get(row) == "":
            kind, reason = "eeg", ""
        pair = electrodes.of(label) if kind == "eeg" and not implanted[row] else None
        name = label.bare if re.search("[A-Za-z]", label.bare) else label.text
        name = "-".join(filter(None, pair)) if pair else name
        if kind == "eeg" and verdicts.get(row):
            kind, reason, pair = "other", verdicts[row], None
        shown = (found[row] or "")[:_LONGEST_LABEL] if _tidy(found[row]) else label.text
        electrode, reference = pair or (None, None)
        channels.append(Channel(shown, name, kind, electrode, reference, reason))
    return channels


def _says_other(label: Label, electrodes: Electrodes) -> Kind | None:
    if label.is_about_an_electrode and electrodes.is_mentioned(label):
        return "other"
    # "C3-GND" is EEG whatever its reference is called, and "Fp1 EOG" is not.
    is_electrode = label.kind == "other" and electrodes.of(label)
    is_contact = may_be_contact(label) and electrodes.is_contact(label)
    return None if is_electrode or is_contact else label.kind


def _judge(label: Label, declared: str, unit: str, electrodes: Electrodes) -> tuple[Kind, str]:
    if is_intracranial(declared) and may_be_contact(label):
        return "eeg", ""
    if kind := _says_other(label, electrodes):
        return kind, "its label says so"
    if kind := kind_of_type(declared):
        return kind, f"its declared type is {declared}"
    if is_other_unit(unit):
        return "other", f"its unit, {unit}, is no voltage"
    if electrodes.of(label) or is_intracranial(declared) or is_intracranial(label.text):
        return "eeg", ""
    doubt = electrodes.doubt(label)
    return ("other", doubt) if doubt else ("eeg", "")


def _labelled_rows(own: Sequence[Channel], labels: Sequence[str]) -> Sequence[int]:
    eeg = [row for row, channel in enumerate(own) if channel.kind == "eeg"]
    for rows in (range(len(own)), eeg):
        if len(labels) == len(rows):
            return rows
    raise UserError(
        f"There are {len(labels)} labels for {len(own)} signals. Give one for each in this order, "
        f"with - for a signal that is not EEG: {_names(own)}."
    )


def _rows_of(name: str, channels: Sequence[Channel]) -> list[int]:
    if rows := rows_named(name, channels):
        return rows
    raise UserError(f"There is no channel {name[:80]!r}. Choose among: {_names(channels)}.")


def _names(channels: Sequence[Channel]) -> str:
    more = len(channels) - _MOST_LISTED
    listed = ", ".join(channel.name for channel in channels[:_MOST_LISTED])
    return listed + (f" and {more} more" if more > 0 else "")


def _relabelled(channels: Sequence[Channel], own: Sequence[Channel]) -> tuple[Channel, ...]:
    pairs = zip(channels, own, strict=True)
    return _with_unique_names([replace(channel, label=old.label) for channel, old in pairs])


def _with_unique_names(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    taken: set[str] = set()
    unique = []
    for channel in channels:
        name, copy = channel.name, 1
        while name in taken:
            copy += 1
            name = f"{channel.name}#{copy}"
        taken.add(name)
        unique.append(replace(channel, name=name))
    return tuple(unique)
