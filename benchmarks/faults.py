"""Runs the fault suite against the clock: `python benchmarks/faults.py [SEED]`."""

import sys

from common import Row, report, rig

from tests.faults.scenarios import SCENARIOS


def rows(seed):
    for scenario in SCENARIOS:
        with rig() as parts:
            timings = scenario(parts, seed).timings
        for label, (seconds, limit) in timings.items():
            yield Row(f"{scenario.__name__.replace('_', ' ')}: {label}", seconds, "s", limit)


if __name__ == "__main__":
    report(rows(int(sys.argv[1]) if sys.argv[1:] else 0))
