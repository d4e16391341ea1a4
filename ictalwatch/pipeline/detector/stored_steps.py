"""The detector's steps over stored signal, for learning from it. No other measure runs."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.conditioning.conditioner import Conditioner
from ictalwatch.pipeline.core import check_signal
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.steps import PAST, Stepper, Steps
from ictalwatch.pipeline.playback import TimedBlock, bridged
from ictalwatch.pipeline.stage import Stage


class StoredSteps:
    def __init__(self, channels: Sequence[Channel], rate: float, analysis: Analysis) -> None:
        check_signal(channels, rate)
        eeg = [channel for channel in channels if channel.kind == "eeg"]
        self.derivations = Derivations(eeg)
        self._rate = rate
        self._conditioner = Conditioner(channels, rate, analysis, PAST)
        self._stepper = Stepper(self.derivations, len(eeg))

    def steps(
        self, blocks: Iterable[TimedBlock], followers: Iterable[Stage] = ()
    ) -> Iterator[Steps]:
        """`followers` are reset at each gap."""
        stages = [self._conditioner, self._stepper, *followers]
        for block in bridged(blocks, self._rate):
            if block.follows_gap:
                for stage in stages:
                    for part in stage.family("").values():
                        part.reset()
                self._conditioner.start[0] = block.time
            for hops, _ in self._conditioner.push(np.asarray(block.samples, np.float64)):
                if completed := self._stepper.push(hops):
                    yield completed[0]
