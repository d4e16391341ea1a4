"""Which signals of an EDF file are kept, what they are, and how their integers become values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.contract.units import microvolts_per
from ictalwatch.recordings.edf_header import Header, SignalHeader
from ictalwatch.recordings.edf_records import read_digital

_VOLTAGES = ("eeg", "ecg", "eog", "emg")
_PLACEHOLDER = re.compile(r"[-.]+|--\d+")
_NOT_A_VOLTAGE = re.compile(
    r"%|bpm|1/min|hz|mmhg|cmh2o|m?bar|[hk]?pa|(deg|°) ?[cf]?|m?g|m/s.*|l/\w+|k?ohms?|db|bool\w*",
    re.IGNORECASE,
)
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
            f"Dropped as placeholders, or for having no samples or no scale: {_listed(dummies)}."
        )
    signals = [signal for signal in signals if not _is_dummy(signal)]
    signals = _without_twins(stream, header, signals, warnings)
    channels = _describe(signals)
    if unnamed := [c.name for c, s in zip(channels, signals, strict=True) if not s.label]:
        warnings.append(f"Signals without a label are named {_listed(unnamed)}.")
    limit = 2 ** (8 * header.sample_bytes - 1)
    if too_wide := [s.label for s in signals if max(map(abs, s.digital)) > limit]:
        warnings.append(
            f"The digital range of {_listed(too_wide)} does not fit in "
            f"{8 * header.sample_bytes} bits, so the scale may be wrong."
        )
    factors = _microvolt_factors(signals, channels, unit, warnings)
    return [_scaled(*each) for each in zip(signals, channels, factors, strict=True)]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _describe(signals: Sequence[SignalHeader]) -> tuple[Channel, ...]:
    kinds = ["other" if _NOT_A_VOLTAGE.fullmatch(signal.unit) else None for signal in signals]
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
        warnings.append(f"Stored twice and counted once: {_listed(twins)}.")
    if namesakes:
        warnings.append(f"Different signals share a name and are numbered: {_listed(namesakes)}.")
    return kept


def _excerpts(stream: BinaryIO, header: Header, signal: SignalHeader) -> bytes:
    total = header.records * signal.per_record
    count = min(total, _TWIN_PROBE_SAMPLES)
    return b"".join(
        read_digital(stream, header, [signal], int(first), int(first) + count).tobytes()
        for first in np.linspace(0, total - count, _TWIN_PROBES)
    )


def _microvolt_factors(
    signals: Sequence[SignalHeader],
    channels: Sequence[Channel],
    unit: str | None,
    warnings: list[str],
) -> list[float | None]:
    factors = [microvolts_per(signal.unit) for signal in signals]
    given = microvolts_per(unit)
    eeg = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    unknown = [row for row, c in enumerate(channels) if c.kind in _VOLTAGES and not factors[row]]
    if given and all(factors[row] for row in eeg) and any(factors[row] != given for row in eeg):
        warnings.append(f"The EEG is read in {unit} as asked, although the file says otherwise.")
        for row in eeg:
            factors[row] = given
    if unknown:
        spelt = _listed(sorted({repr(signals[row].unit) for row in unknown}))
        names = _listed([channels[row].name for row in unknown])
        outcome = (
            f"It is read as {unit}, as asked."
            if given
            else "Microvolts are assumed; set it with --unit uV, mV or V."
        )
        warnings.append(f"The unit of {names} is blank or unknown ({spelt}). {outcome}")
        for row in unknown:
            factors[row] = given or 1.0
    return factors


def _scaled(signal: SignalHeader, channel: Channel, microvolts: float | None) -> StoredSignal:
    (low, high), (digital_low, digital_high) = signal.physical, signal.digital
    if channel.kind == "trigger":
        # Codes stay codes, although some writers mark every signal as a voltage.
        microvolts = None
    factor = microvolts or 1.0
    gain = factor * (high - low) / (digital_high - digital_low)
    unit = "uV" if microvolts else signal.unit
    return StoredSignal(signal, channel, unit, gain, factor * low - gain * digital_low)
