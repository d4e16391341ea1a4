"""Runs one seeded schedule of stories through a simulated ward."""

import tempfile
from pathlib import Path
from random import Random

from tests.simulation import stories
from tests.simulation.invariants import Invariants, Violation
from tests.simulation.ward import SimulatedWard

_QUIET_S = 26


def simulate(seed, plots=None, seizure_after_s=None):
    """Raises Violation, or gives how often each promise was checked.

    With `plots`, nothing else happens but a seizure, if its time from their start is given.
    """
    random = Random(seed)
    waiting = []
    if plots is None:
        plots = random.sample(stories.PLOTS, 2)
        incidents = random.sample(stories.INCIDENTS, 4)
        waiting = [(_QUIET_S + random.uniform(0, 110), one) for one in incidents]
        waiting += [(_QUIET_S + random.uniform(0, 20) + 85 * n, stories.seizure) for n in (0, 1)]
    elif seizure_after_s is not None:
        waiting = [(_QUIET_S + seizure_after_s, stories.seizure)]
    with tempfile.TemporaryDirectory() as folder:
        ward = SimulatedWard(Path(folder))
        ward.by_steps = seed % 3 == 2  # As on a worker with many beds.
        invariants, told = Invariants(ward), []
        running = [(time, story, story(ward, random), False) for time, story in waiting]
        following = list(plots)
        plot = following.pop(0)
        running.append((_QUIET_S, plot, plot(ward, random), False))
        try:
            while running:
                for entry in [one for one in running if one[0] <= ward.clock.time]:
                    running.remove(entry)
                    _, story, steps, begun = entry
                    told += [] if begun else [f"{story.__name__} at {ward.clock.time}"]
                    if (seconds := next(steps, None)) is not None:
                        running.append((ward.clock.time + seconds, story, steps, True))
                    elif story in plots and following:
                        plot, pause_s = following.pop(0), random.uniform(0, 25)
                        running.append((ward.clock.time + pause_s, plot, plot(ward, random), False))
                    elif story in plots:
                        running.append((ward.clock.time + 3, stories.stall, iter(()), True))
                ward.turn()
                invariants.check(
                    any(one[3] and one[1].__name__ in stories.BLINDING for one in running)
                )
                if ward.clock.time % 10 == 0 and not ward.server_frozen:
                    invariants.check_burden()
        except Violation as violation:
            raise Violation(f"{violation}, with seed {seed}: {', '.join(told)}") from None
    return invariants.checked
