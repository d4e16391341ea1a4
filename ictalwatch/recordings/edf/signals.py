"""Which signals of an EDF file are kept, what they are, and how their integers become values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.recordings.edf.header import Header, SignalHeader
from ictalwatch.recordings.edf.records import read_digital
from ictalwatch.recordings.recording import Samples
from ictalwatch.recordings.scale import excerpt_spans, is_other_unit, microvolt_factors
from ictalwatch.recordings.wording import listed

_PLACEHOLDER = re.compile(r"[-.]+|--\d+")
_TWIN_PROBES = 16
_TWIN_PROBE_SAMPLES = 256


@dataclass(frozen=True)
class StoredSignal:
    """A value in `unit` is the stored integer times `gain`, plus `offset`."""

    header: SignalHeader
    channel: Channel
    unit: str
    gain: float
    offset: float


def choose_signals(
    stream: BinaryIO, header: Header, unit: str | None, warnings: list[str]
) -> list[StoredSignal]:
    signals = [signal for signal in header.signals if not signal.holds_annotations]
    if dummies := [repr(signal.label) for signal in signals if _is_dummy(signal)]:
        warnings.append(
            f"Dropped as placeholders, or for having no samples or no scale: {listed(dummies)}."
        )
    signals = [signal for signal in signals if not _is_dummy(signal)]
    signals = _without_twins(stream, header, signals, warnings)
    channels = _describe(signals)
    if unnamed := [c.name for c, s in zip(channels, signals, strict=True) if not s.label]:
        warnings.append(f"Signals without a label are named {listed(unnamed)}.")
    limit = 2 ** (8 * header.sample_bytes - 1)
    if too_wide := [s.label for s in signals if max(map(abs, s.digital)) > limit]:
        warnings.append(
            f"The digital range of {listed(too_wide)} does not fit in "
            f"{8 * header.sample_bytes} bits, so the scale may be wrong."
        )
    factors = microvolt_factors(
        [signal.unit for signal in signals],
        channels,
        unit,
        lambda rows: _physical_excerpts(stream, header, [signals[row] for row in rows]),
        warnings,
    )
    return [_scaled(*each) for each in zip(signals, channels, factors, strict=True)]


def _describe(signals: Sequence[SignalHeader]) -> tuple[Channel, ...]:
    kinds = ["other" if is_other_unit(signal.unit) else None for signal in signals]
    return describe_channels([signal.label for signal in signals], kinds)


def _is_dummy(signal: SignalHeader) -> bool:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    has_scale = abs(high - low) > 0 and abs(digital_high - digital_low) >= 1
    return not (has_scale and signal.per_record) or bool(_PLACEHOLDER.fullmatch(signal.label))


def _without_twins(
    stream: BinaryIO, header: Header, signals: Sequence[SignalHeader], warnings: list[str]
) -> list[SignalHeader]:
    """Keep one of a signal stored twice, which would otherwise count as two channels agreeing."""
    names = [channel.name.partition("#")[0] for channel in _describe(signals)]
    kept, twins, namesakes = [], [], []
    seen: dict[str, set[bytes]] = {}
    for signal, name in zip(signals, names, strict=True):
        content = _excerpts(stream, header, signal) if names.count(name) > 1 else b""
        if content in seen.setdefault(name, set()):
            twins.append(name)
            continue
        if seen[name]:
            namesakes.append(name)
        seen[name].add(content)
        kept.append(signal)
    if twins:
        warnings.append(f"Stored twice and counted once: {listed(twins)}.")
    if namesakes:
        warnings.append(f"Different signals share a name and are numbered: {listed(namesakes)}.")
    return kept


def _excerpts(stream: BinaryIO, header: Header, signal: SignalHeader) -> bytes:
    total = header.records * signal.per_record
    count = min(total, _TWIN_PROBE_SAMPLES)
    return b"".join(
        read_digital(stream, header, [signal], int(first), int(first) + count).tobytes()
        for first in np.linspace(0, total - count, _TWIN_PROBES)
    )


def _physical_excerpts(
    stream: BinaryIO, header: Header, signals: Sequence[SignalHeader]
) -> list[Samples]:
    alike = [signal for signal in signals if signal.per_record == signals[0].per_record]
    gains, offsets = np.array([_line(signal) for signal in alike]).T[:, :, None]
    spans = excerpt_spans(header.records * alike[0].per_record)
    return [read_digital(stream, header, alike, *span) * gains + offsets for span in spans]


def _line(signal: SignalHeader) -> tuple[float, float]:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _scaled(signal: SignalHeader, channel: Channel, microvolts: float | None) -> StoredSignal:
    gain, offset = _line(signal)
    factor, unit = (microvolts, "uV") if microvolts else (1.0, signal.unit)
    return StoredSignal(signal, channel, unit, factor * gain, factor * offset)
