"""Ready-made labels for senders that give none, or only number their inputs.

Each is its maker's usual cap. A person checks it against the live signal.
"""

from typing import NamedTuple

from ictalwatch.contract.channels import NOT_EEG
from ictalwatch.contract.streams import Setup, Stream


class _Cap(NamedTuple):
    """With `first_input`, it is for a sender whose first EEG input has that label."""

    name: str
    labels: str
    first_input: str | None = None
    unit: str | None = None


_CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"
_UNICORN = "Fz C3 Cz C4 Pz PO7 Oz PO8"
_WAVEGUARD = (
    "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 M1 T7 C3 Cz C4 T8 M2 CP5 CP1 CP2 CP6 P7 P3 Pz P4 "
    "P8 POz O1"
)
_CAPS = (
    _Cap("OpenBCI Cyton, Ultracortex", _CYTON, unit="uV"),
    _Cap("OpenBCI Cyton and Daisy, Ultracortex", f"{_CYTON} F7 F8 F3 F4 T7 T8 P3 P4", unit="uV"),
    _Cap("Unicorn Hybrid Black, EEG alone", _UNICORN, unit="uV"),
    _Cap(
        "Unicorn Hybrid Black",
        f"{_UNICORN} AccX AccY AccZ GyroX GyroY GyroZ Battery Counter Validation",
        unit="uV",
    ),
    _Cap("BioSemi, cap of 16", "Fp1 Fp2 F4 Fz F3 T7 C3 Cz C4 T8 P4 Pz P3 O1 Oz O2", "A1"),
    _Cap(
        "BioSemi, cap of 32",
        "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 "
        "F4 F8 AF4 Fp2 Fz Cz",
        "A1",
    ),
    _Cap(
        "BioSemi, cap of 64",
        "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 "
        "PO3 O1 Iz Oz POz Pz CPz Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz C2 C4 "
        "C6 T8 TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2",
        "A1",
    ),
    _Cap("ANT eego, waveguard of 32", f"{_WAVEGUARD} Oz O2", "Ch0"),
    _Cap(
        "ANT eego, waveguard of 64 with EOG",
        f"{_WAVEGUARD} O2 EOG AF7 AF3 AF4 AF8 F5 F1 F2 F6 FC3 FCz FC4 C5 C1 C2 C6 CP3 CP4 P5 P1 P2 "
        "P6 PO5 PO3 PO4 PO6 FT7 FT8 TP7 TP8 PO7 PO8 Oz",
        "Ch0",
    ),
)


def ready_made(stream: Stream) -> dict[str, Setup]:
    """By name, those that could be this stream's. Inputs beyond a cap's are not EEG."""
    channels = stream.set_up(Setup()).channels
    inputs = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    first = channels[inputs[0]].label if inputs and stream.is_labelled else None
    found = {}
    for cap in _CAPS:
        names = cap.labels.split()
        spare = len(inputs) - len(names)
        if cap.first_input == first and (spare >= 0 if first else spare == 0):
            named = dict(zip(inputs, names + [NOT_EEG] * spare, strict=True))
            labels = tuple(named.get(row, "") for row in range(len(channels)))
            found[cap.name] = Setup(labels=labels, unit=cap.unit)
    return found
