"""The simulator under its first name, which programs still import."""

from ictalwatch.simulator import KINDS, Event, Simulator, demo_bed

__all__ = ["KINDS", "Event", "Simulator", "demo_bed"]
