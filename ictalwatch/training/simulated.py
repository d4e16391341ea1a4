"""Simulated patients, who show what the recordings lack: ward care, sleep and ICU patterns."""

from dataclasses import replace

from numpy.random import Generator

from ictalwatch.simulator import Event, Simulator
from ictalwatch.training.cases import Span

# Seeds from here on are used for training, so tests of simulated signal use lower ones.
_FIRST_SEED = 1_000_000
ARTEFACTS = (
    *("chewing", "patting", "ventilator", "ecg", "loose_reference"),
    *("electrode_pop", "movement", "muscle", "mains"),
)
STATES = ("eyes_closed", "spindles", "slow_wave_sleep", "burst_suppression")
PATTERNS = ("lpd", "gpd", "lrda", "grda")
_OUT_OF_PATTERN, _BRIEF_RUN = "seizure out of a pattern", "brief spike-and-wave"
# A pattern just under the rate of a seizure, which is often there from the start.
FAST_PATTERN, _FAST_HZ, _FROM_ADMISSION = "fast pattern", (1.9, 2.5), 0.6
# Patting is the most like a seizure, and comes more often.
KINDS = (
    *(*ARTEFACTS, "patting", "patting", *STATES, *PATTERNS),
    *("seizure", _OUT_OF_PATTERN, "spike_wave", _BRIEF_RUN),
    *(FAST_PATTERN, FAST_PATTERN),
)
_FOCI = ("F7", "F8", "T7", "T8", "P7", "P8", "F3", "F4", "C3", "C4", "O1", "O2")
_PATTERN_HZ = (0.5, 2.5)
_SECONDS, _SECONDS_WITH_SEIZURE = 64.0, 90.0


def patient(kind: str, rng: Generator) -> tuple[Simulator, float, list[Span]]:
    """A simulator, the seconds to read from it, and its seizures."""
    start, lasts = rng.uniform(15, 30), rng.uniform(20, 45)
    if kind == _BRIEF_RUN:
        events = [_event("spike_wave", start, rng.uniform(3, 9), rng)]
    elif kind == _OUT_OF_PATTERN:
        pattern = _event(str(rng.choice(PATTERNS)), 0, start + rng.uniform(1, 30), rng)
        events = [pattern, replace(_event("seizure", start, lasts, rng), side=pattern.side)]
    elif kind == FAST_PATTERN:
        start = rng.uniform(0, 8) if rng.random() < _FROM_ADMISSION else start
        pattern = _event(str(rng.choice(PATTERNS)), start, _SECONDS, rng)
        events = [replace(pattern, frequency=rng.uniform(*_FAST_HZ))]
    else:
        events = [_event(kind, start, lasts, rng)]
    last = events[-1]
    seconds = _SECONDS_WITH_SEIZURE if last.kind == "seizure" else _SECONDS
    seizing = last.kind in ("seizure", "spike_wave")
    seed = int(rng.integers(_FIRST_SEED, 2**31))
    simulator = Simulator(seed, events=events, background="awake" if seed % 2 else "still")
    return simulator, seconds, [(last.start, last.start + last.duration)] * seizing


def _event(kind: str, start: float, duration: float, rng: Generator) -> Event:
    return Event(
        kind,
        start,
        duration,
        "left" if rng.random() < 0.5 else "right",
        electrode=str(rng.choice(_FOCI)) if rng.random() < 0.4 else None,
        gain=2 ** rng.uniform(-0.8, 1),
        frequency=rng.uniform(*_PATTERN_HZ) if kind in PATTERNS else None,
    )
