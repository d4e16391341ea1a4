"""Endless, seeded scalp EEG with seizures, and with the things that are mistaken for them."""

from ictalwatch.simulator.demo import demo_bed
from ictalwatch.simulator.engine import KINDS, Simulator
from ictalwatch.simulator.event import Event

__all__ = ["KINDS", "Event", "Simulator", "demo_bed"]
