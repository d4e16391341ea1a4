"""The beds of the demo ward."""

from dataclasses import replace

from ictalwatch.simulator.engine import Simulator
from ictalwatch.simulator.event import Event

_STORIES = (
    (Event("seizure", 35, 40, gain=1.3, frequency=6, every=240),),
    (
        Event("chewing", 45, 15, every=330),
        Event("seizure", 130, 55, side="right", every=420),
    ),
    (
        Event("eyes_closed", 40, 20, every=170),
        Event("muscle", 75, 6, every=190),
        Event("chewing", 110, 20, every=370),
        Event("movement", 150, 4, every=230),
        Event("electrode_pop", 200, 5, every=410),
    ),
    (
        Event("spike_wave", 90, 5, every=260),
        Event("spike_wave", 200, 14, every=520),
    ),
    (
        Event("spindles", 0, 300, every=300),
        Event("slow_wave_sleep", 150, 120, every=300),
    ),
    (
        Event("ecg", 0, 600, every=600, gain=0.5),
        Event("flat_lead", 100, 30, electrode="P4", every=480),
        Event("mains", 220, 40, every=480),
    ),
)
_STAGGER_SECONDS = 17


def demo_bed(index: int) -> Simulator:
    """Bed 0 has a left temporal seizure from 35 to 75 s, and every four minutes after.

    Then come a right-sided seizure, a quiet bed, absences, sleep and failing leads. Further beds
    repeat these in other people, at other times.
    """
    lap, story = divmod(index, len(_STORIES))
    delay = _STAGGER_SECONDS * lap % 240
    events = [replace(event, start=event.start + delay) for event in _STORIES[story]]
    return Simulator(seed=index, events=events)
