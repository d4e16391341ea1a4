"""LSL outlets that publish what the makers' own programs do, as their sources and manuals show.

muse-lsl (stream.py), the OpenBCI GUI (its networking widget), UnicornLSL (MainUI.cs), App-BioSemi
(biosemi_io.cpp and its readme), App-eegoSports (reader.cpp). The signal is noise of 20 µV.
"""

import secrets
import threading
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np


class Outlet(NamedTuple):
    """`channels` are (label, type, unit). A sample is `offsets` plus `gains` times the noise."""

    name: str
    type: str
    rate: float
    source_id: str | None
    channels: list | int
    gains: object = 1.0
    offsets: object = 0.0
    format: str = "float32"


def _serial():
    return secrets.token_hex(3)


def muse():
    """Every outlet has the same name and source id."""
    name = f"Muse-{_serial()}"  # Really "Muse", but tests share the network.

    def outlet(kind, rate, labels, unit):
        return Outlet(name, kind, rate, f"{name}:55:DA", [(one, kind, unit) for one in labels])

    return [
        outlet("EEG", 256, ["TP9", "AF7", "AF8", "TP10", "Right AUX"], "microvolts"),
        outlet("PPG", 64, ["PPG1", "PPG2", "PPG3"], "mmHg"),
        outlet("ACC", 52, "XYZ", "g"),
        outlet("GYRO", 52, "XYZ", "dps"),
    ]


def openbci_gui():
    """No description, and one source id for every board in the world."""
    return [Outlet(f"obci_eeg1-{_serial()}", "EEG", 250, "openbcigui", 8, offsets=-20_000)]


def unicorn():
    """No description. After the EEG come motion, the battery, a counter and a validity flag."""
    serial = f"UN-{_serial()}"
    gains, offsets = [1] * 8 + [1e-4] * 3 + [1e-2] * 3 + [0] * 3, [2e5] * 8 + [0] * 6 + [93, 7, 1]
    return [Outlet(serial, "Data", 250, serial, 17, gains, offsets)]


def biosemi():
    """The trigger, a bank of 32 and the eight EX inputs, whatever cap is worn."""
    channels = [("Trig1", "Trigger", "integer")]
    channels += [(f"A{number}", "EEG", "microvolts") for number in range(1, 33)]
    channels += [(f"EX{number}", "EXG", "microvolts") for number in range(1, 9)]
    return [Outlet(f"BioSemi-{_serial()}", "EEG", 512, "BioSemi", channels, [0] + [1] * 40)]


def eego():
    """Numbered from 0, and in volts although it says microvolts."""
    serial = _serial()
    channels = [(f"Ch{number}", "EEG", "microvolts") for number in range(32)]
    return [
        Outlet(f"eegoSports {serial}", "EEG", 500, f"eegoSports_{serial}", channels, 1e-6, 0.01)
    ]


def pylsl_default(name, channels=4, gain=1.0):
    """A script that gives no source id gets a new one at each start."""
    return [Outlet(name, "EEG", 256, secrets.token_hex(8), channels, gain)]


class Sender(AbstractContextManager):
    """Publishes outlets in real time. `uid` and `name` are the first one's."""

    def __init__(self, outlets):
        import pylsl

        self._specs, self._outlets = outlets, []
        for spec in outlets:
            described = not isinstance(spec.channels, int)
            count = len(spec.channels) if described else spec.channels
            info = pylsl.StreamInfo(
                spec.name, spec.type, count, spec.rate, spec.format, spec.source_id
            )
            listing = info.desc().append_child("channels") if described else None
            for channel in spec.channels if described else ():
                entry = listing.append_child("channel")
                for tag, value in zip(("label", "type", "unit"), channel, strict=True):
                    entry.append_child_value(tag, value)
            self._outlets.append(pylsl.StreamOutlet(info))
        self.name, self.uid = outlets[0].name, self._outlets[0].get_info().uid()
        self._clock, self._stop = pylsl.local_clock, threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def _send(self):
        random, began, sent = np.random.default_rng(0), self._clock(), [0] * len(self._specs)
        while not self._stop.wait(0.04):
            for index, (spec, outlet) in enumerate(zip(self._specs, self._outlets, strict=True)):
                numbers = np.arange(sent[index], int((self._clock() - began) * spec.rate))
                sent[index] += len(numbers)
                noise = random.normal(0, 20, (len(numbers), outlet.channel_count))
                if len(numbers):
                    stamps = (began + numbers / spec.rate).tolist()
                    outlet.push_chunk(noise * spec.gains + spec.offsets, stamps)

    def close(self):
        self._stop.set()
        self._thread.join()
        self._outlets = []

    def __exit__(self, *_):
        self.close()
