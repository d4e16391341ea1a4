"""Endless, seeded scalp EEG with seizures, and with the things that are mistaken for them."""

from ictalwatch.recordings.simulator.demo import demo_bed
from ictalwatch.recordings.simulator.engine import KINDS, Simulator
from ictalwatch.recordings.simulator.event import Event

__all__ = ["KINDS", "Event", "Simulator", "demo_bed"]
