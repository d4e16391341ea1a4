"""Which of a file's signals are kept, and what they are. Every format takes this one step."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ictalwatch.contract.channels import Channel, choose_channels, describe_channels
from ictalwatch.contract.electrodes import NO_ELECTRODE, SPARE_INPUT
from ictalwatch.errors import UserError
from ictalwatch.recordings.bids import channel_types
from ictalwatch.recordings.limits import NotEeg
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.scale import VOLTAGES
from ictalwatch.recordings.wording import listed

_PLACEHOLDER = re.compile(r"[-.]+|--\d+")


@dataclass(frozen=True)
class Column:
    """What the file declares of one signal. Each part may be blank."""

    label: str = ""
    unit: str = ""
    kind: str = ""
    bad: bool = False


def choose_signals(
    path: Path,
    columns: Sequence[Column],
    contents: Callable[[Sequence[int]], Sequence[bytes]],
    options: Options,
    warnings: list[str],
) -> dict[int, Channel]:
    """By row in the file. `contents` gives a few stretches of each of some rows, to find copies."""
    types = channel_types(path, warnings)
    columns = [replace(each, kind=types.get(each.label, each.kind)) for each in columns]
    rows = list(range(len(columns)))
    if options.labels is None or len(options.labels) != len(columns):
        rows = _without_copies(columns, contents, warnings)
    kept = [columns[row] for row in rows]
    try:
        channels = choose_channels(
            *_declared(kept), channels=options.channels, labels=options.labels
        )
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    if options.channels is None:
        channels = _without_bad(path, channels, kept, warnings)
    if not any(channel.kind == "eeg" for channel in channels):
        found = listed([f"{channel.name} ({channel.kind})" for channel in channels], most=8)
        raise NotEeg(
            f"{path} has no EEG channel, only {found or 'annotations or placeholders'}. Export "
            "the recording with its EEG, or say which signals are EEG with --channels."
        )
    unnamed = [c.name for c, own in zip(channels, kept, strict=True) if not own.label]
    if unnamed and options.labels is None:
        warnings.append(
            f"Signals without a label are named {listed(unnamed)}; --labels names them."
        )
    if (doubt := doubted(channels)) and options.channels is None:
        warnings.append(
            f"Not analysed, because they name no electrode: {doubt}. If some are EEG, list all the "
            "EEG with --channels."
        )
    return dict(zip(rows, channels, strict=True))


def doubted(channels: Sequence[Channel]) -> str:
    """Lists the signals that are left out only because their labels name no electrode."""
    return listed([one.name for one in channels if one.reason in (NO_ELECTRODE, SPARE_INPUT)])


def _without_bad(
    path: Path, channels: Sequence[Channel], columns: Sequence[Column], warnings: list[str]
) -> tuple[Channel, ...]:
    marked = (one for one, own in zip(channels, columns, strict=True) if own.bad)
    bad = [one for one in marked if one.kind in VOLTAGES]
    if (eeg := {one for one in channels if one.kind == "eeg"}) and eeg <= set(bad):
        raise NotEeg(f"{path} marks every EEG channel as bad. Choose some with --channels.")
    if bad:
        warnings.append(f"Not analysed, because marked bad: {listed([one.name for one in bad])}.")
    return tuple(
        Channel(one.label, one.name, "other", reason="marked bad") if one in bad else one
        for one in channels
    )


def _declared(columns: Sequence[Column]) -> tuple[list[str], list[str], list[str]]:
    return [c.label for c in columns], [c.kind for c in columns], [c.unit for c in columns]


def _without_copies(
    columns: Sequence[Column],
    contents: Callable[[Sequence[int]], Sequence[bytes]],
    warnings: list[str],
) -> list[int]:
    """Drop placeholders, and a signal stored twice, which would count as two that agree."""
    rows = [row for row, each in enumerate(columns) if not _PLACEHOLDER.fullmatch(each.label)]
    if len(rows) < len(columns):
        warnings.append(f"Dropped as placeholders: {len(columns) - len(rows)} signals.")
    described = zip(
        rows, describe_channels(*_declared([columns[row] for row in rows])), strict=True
    )
    names = {row: c.name.partition("#")[0] for row, c in described if c.kind in VOLTAGES}
    uses = Counter(names.values())
    doubled = [row for row, name in names.items() if uses[name] > 1]
    firsts: dict[tuple[str, bytes], int] = {}
    for row, content in zip(doubled, contents(doubled) if doubled else (), strict=True):
        firsts.setdefault((names[row], content), row)
    if twins := set(doubled) - set(firsts.values()):
        warnings.append(
            f"Stored twice and counted once: {listed(sorted({names[r] for r in twins}))}."
        )
    if shared := [name for name, count in Counter(name for name, _ in firsts).items() if count > 1]:
        warnings.append(f"Different signals share a name and are numbered: {listed(shared)}.")
    return [row for row in rows if row not in twins]
