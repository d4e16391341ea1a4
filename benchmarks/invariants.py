"""The monitor's promises on seeded schedules: `python benchmarks/invariants.py [N [FIRST]]`."""

import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1]))

import structlog

from tests import loopback


def main(count: int = 1000, first: int = 0) -> int:
    from tests.simulation.invariants import Violation
    from tests.simulation.run import simulate

    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    checked: Counter[str] = Counter()
    violations = 0
    for seed in range(first, first + count):
        try:
            checked.update(simulate(seed).keys())
        except Violation as violation:
            violations += 1
            print(violation, flush=True)
    for promise, schedules in sorted(checked.items()):
        print(f"{schedules:5}  schedules tested: {promise}")
    print(f"{violations} of {count} schedules broke a promise.")
    return bool(violations)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        loopback.isolate(scratch)
        sys.exit(main(*map(int, sys.argv[1:])))
