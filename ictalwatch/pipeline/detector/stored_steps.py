"""The detector's steps over stored signal, for learning from it. No other measure runs."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import Channel
from ictalwatch.pipeline.conditioning.conditioner import Conditioner
from ictalwatch.pipeline.core import check_signal
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.descriptors import Describer, Step
from ictalwatch.pipeline.playback import TimedBlock
from ictalwatch.pipeline.stage import Stage


class StoredSteps:
    def __init__(self, channels: Sequence[Channel], rate: float, analysis: Analysis) -> None:
        check_signal(channels, rate)
        eeg = [channel for channel in channels if channel.kind == "eeg"]
        self.derivations = Derivations(eeg)
        self._conditioner = Conditioner(channels, rate, analysis, 0)
        self._describer = Describer(self.derivations, len(eeg))

    def steps(
        self, blocks: Iterable[TimedBlock], followers: Iterable[Stage] = ()
    ) -> Iterator[tuple[float, Step]]:
        """Each step with its time. `followers` are reset at each gap."""
        conditioner = self._conditioner
        stages = [conditioner, self._describer, *followers]
        for index, block in enumerate(blocks):
            if block.follows_gap or index == 0:
                for stage in stages:
                    for part in stage.family("").values():
                        part.reset()
                conditioner.start[0] = block.time
            for hops, _ in conditioner.push(np.asarray(block.samples, np.float64)):
                for step in self._describer.push(hops.raw.new, hops.faults, hops.first):
                    yield float(hops.times[step.hop]), step
