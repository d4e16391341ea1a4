"""Which signals of an EDF file are kept, what they are, and how their integers become values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ictalwatch.contract.channels import Channel
from ictalwatch.recordings.edf.header import Header, SignalHeader
from ictalwatch.recordings.edf.records import read_digital
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Samples
from ictalwatch.recordings.scale import excerpt_spans, file_factors
from ictalwatch.recordings.signals import Column, choose_signals
from ictalwatch.recordings.wording import listed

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


def stored_signals(
    stream: BinaryIO, header: Header, path: Path, options: Options, warnings: list[str]
) -> list[StoredSignal]:
    usable = [signal for signal in header.signals if not signal.holds_annotations]
    if dummies := [repr(signal.label) for signal in usable if _is_dummy(signal)]:
        warnings.append(f"Dropped as placeholders with no samples or no scale: {listed(dummies)}.")
    usable = [signal for signal in usable if not _is_dummy(signal)]
    chosen = choose_signals(
        path,
        [Column(signal.label, signal.unit) for signal in usable],
        lambda rows: [_excerpts(stream, header, usable[row]) for row in rows],
        options,
        warnings,
    )
    signals, channels = [usable[row] for row in chosen], list(chosen.values())
    limit = 2 ** (8 * header.sample_bytes - 1)
    if too_wide := [s.label for s in signals if max(map(abs, s.digital)) > limit]:
        warnings.append(
            f"The digital range of {listed(too_wide)} does not fit in "
            f"{8 * header.sample_bytes} bits, so the scale may be wrong."
        )
    factors = file_factors(
        [signal.unit for signal in signals],
        channels,
        options.unit,
        lambda rows: _physical_excerpts(stream, header, [signals[row] for row in rows]),
        warnings,
    )
    return [_scaled(*each) for each in zip(signals, channels, factors, strict=True)]


def _is_dummy(signal: SignalHeader) -> bool:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    return not (abs(high - low) > 0 and abs(digital_high - digital_low) >= 1 and signal.per_record)


def _excerpts(stream: BinaryIO, header: Header, signal: SignalHeader) -> bytes:
    total = header.records * signal.per_record
    count = min(total, _TWIN_PROBE_SAMPLES)
    return b"".join(
        read_digital(stream, header, [signal], int(first), int(first) + count).tobytes()
        for first in np.linspace(0, total - count, _TWIN_PROBES)
    )


def _physical_excerpts(
    stream: BinaryIO, header: Header, signals: Sequence[SignalHeader]
) -> Iterator[Samples]:
    alike = [signal for signal in signals if signal.per_record == signals[0].per_record]
    gains, offsets = np.array([_line(signal) for signal in alike]).T[:, :, None]
    spans = excerpt_spans(header.records * alike[0].per_record)
    return (read_digital(stream, header, alike, *span) * gains + offsets for span in spans)


def _line(signal: SignalHeader) -> tuple[float, float]:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    gain = (high - low) / (digital_high - digital_low)
    return gain, low - gain * digital_low


def _scaled(signal: SignalHeader, channel: Channel, microvolts: float | None) -> StoredSignal:
    gain, offset = _line(signal)
    factor, unit = (microvolts, "uV") if microvolts else (1.0, signal.unit)
    return StoredSignal(signal, channel, unit, factor * gain, factor * offset)
