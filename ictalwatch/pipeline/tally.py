"""What a whole run of the pipeline found, and what a reader of its results must be told."""

import numpy as np

from ictalwatch.contract import spans
from ictalwatch.contract.spans import LONGEST_DROPOUT_S, Interval
from ictalwatch.pipeline.conditioning.quality import needs_attention
from ictalwatch.pipeline.core import Pipeline, Result
from ictalwatch.pipeline.episode import Episode, Finding

# A channel that is left out for more of the recording than this is worth a warning.
_NOTABLE_SHARE = 0.2


class Tally:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self.changes: list[Episode] = []
        self.findings: list[Finding] = []
        self.analysed: list[Interval] = []
        self.hops = 0
        self.faulty = np.zeros(len(pipeline.layout.eeg))

    def add(self, result: Result) -> None:
        self.changes += result.episodes
        self.findings += result.findings
        self.hops += len(result.times)
        newest = [*self.analysed[-1:], *spans.of_hops(result.times, result.armed)]
        self.analysed[-1:] = spans.merged(newest, LONGEST_DROPOUT_S)
        self.faulty += needs_attention(result.faults).sum(axis=1)

    def warnings(self) -> list[str]:
        warnings = self._pipeline.problems
        rows = np.flatnonzero(self.faulty > _NOTABLE_SHARE * self.hops)
        if poor := [self._pipeline.layout.eeg[row].name for row in rows]:
            warnings.append(f"Often left out for poor signal: {', '.join(poor)}.")
        if not self.analysed:
            warnings.append(
                "No alarm could have fired: the recording is too short, or too few channels carry "
                "EEG. The absence of events says nothing about seizures."
            )
        return warnings
