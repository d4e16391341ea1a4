"""A ward in the middle of a seizure, and the promises that must hold whatever is done to it."""

import contextlib
import random
import time

import httpx
import numpy as np

from tests.harness import QUICK_RULE, decode_wave, seconds, wait_for
from tests.receivers import Webhook


class Scene:
    """`timings` holds what the benchmark judges: label → (seconds, limit)."""

    def __init__(self, rig, seed, *arguments, rules=QUICK_RULE, **options):
        self.rig, self._random, self.timings = rig, random.Random(seed), {}
        self.pager, self.amplifier = rig.keep(Webhook()), rig.amplifier()
        self.bed = self.amplifier.name
        self._start = ("serve", "--stream", self.bed, *arguments)
        self._options = {"settings": rules + self.pager.contact("pager"), **options}
        self.start()
        self.stay = self.monitor.wait_for_state(self.bed, "monitoring")["stay"]
        self.seizures = []

    def start(self):
        self.monitor = self.rig.monitor(*self._start, **self._options)

    def seize(self):
        """Start a seizure, wait for its alarm, and then for a seeded moment within it."""
        self.amplifier.seizing = True
        self.seizures.append(self.monitor.wait_for_alarm(kind="clinical", ended=None))
        time.sleep(self._random.uniform(0.1, 1.5))
        return self.seizures[-1]

    def calm(self):
        self.amplifier.seizing = False
        return self.monitor.wait_for_end(self.seizures[-1])

    def acknowledge(self):
        return self.monitor.send("POST", f"/alarms/{self.seizures[-1]['id']}/acknowledge")

    @contextlib.contextmanager
    def timed(self, label, limit):
        began = time.monotonic()
        yield
        self.timings[label] = time.monotonic() - began, limit

    def wait_for_state(self, state):
        def reached():
            with contextlib.suppress(httpx.TransportError):
                return self.monitor.bed(self.bed)["state"] == state

        wait_for(reached, f"the bed to be {state}")

    def epoch(self):
        return len(list((self.monitor.data_dir / "stays" / self.stay).glob("*.claim")))

    def owner(self):
        """The worker whose log says that it took the newest epoch."""
        said = f'"stay": "{self.stay}", "epoch": {self.epoch()},'
        line = wait_for(lambda: [one for one in self.monitor.output.splitlines() if said in one])
        return next(w for w in self.monitor.children("worker") if f'"pid": {w.pid},' in line[-1])

    def stored(self, start, end):
        """The first channel of the EEG on disk, with NaN where there is none."""
        from ictalwatch.contract.base import iso

        query = {"start": iso(start), "end": iso(end)}
        response = self.monitor.http.get(f"/stays/{self.stay}/eeg", params=query)
        return decode_wave(response.content)[1][0] if response.is_success else np.empty(0)

    def is_recorded(self, start, end):
        return np.isfinite(self.stored(start, end)).sum() >= 0.97 * 256 * (end - start)

    def gap_covers(self, moment):
        gaps = self.monitor.get(f"/stays/{self.stay}/gaps")
        return any(seconds(gap["start"]) <= moment <= seconds(gap["end"]) for gap in gaps)

    def check_outcome(self, *acknowledged):
        """Recovered by itself, in the same stay, with each alarm once and its pager told."""
        self.wait_for_state("monitoring")
        self.calm()
        alarms = self.monitor.alarms(kind="clinical")
        assert [one["id"] for one in alarms] == [one["id"] for one in self.seizures]
        assert {one["stay"] for one in alarms} == {self.stay}
        seen = {one["id"]: one["acknowledged"] for one in alarms if one["acknowledged"]}
        assert seen == {one["id"]: one["acknowledged"] for one in acknowledged}
        for alarm in alarms:
            expected = {"raised", "ended", *(["acknowledged"] if alarm["id"] in seen else [])}
            wait_for(lambda a=alarm, e=expected: set(self.pager.phases(a)) == e, "the pager")

        def faults():
            active = self.monitor.alarms(kind="technical", ended=None)
            return [one for one in active if one["rule"] != "low_space"]

        wait_for(lambda: not faults(), "every technical alarm to end")
