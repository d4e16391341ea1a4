"""The one pipeline behind live monitoring, file analysis and scoring."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ictalwatch.contract.analysis import (
    HIGHEST_RATE,
    HOP_S,
    LIKELIHOOD,
    LOWEST_RATE,
    Analysis,
    Rule,
)
from ictalwatch.contract.channels import Channel
from ictalwatch.errors import UserError
from ictalwatch.pipeline.alarms.burden import Burden
from ictalwatch.pipeline.alarms.explanation import Explainer
from ictalwatch.pipeline.alarms.rules import Phase, RuleWatch
from ictalwatch.pipeline.conditioning.conditioner import Conditioner
from ictalwatch.pipeline.detector.lesson import Lesson
from ictalwatch.pipeline.detector.steps import STEP_HOPS
from ictalwatch.pipeline.episode import Episode
from ictalwatch.pipeline.measures import catalogue, parameters, refused
from ictalwatch.pipeline.measures.base import Hops, Layout
from ictalwatch.pipeline.measures.likelihood import Detector
from ictalwatch.pipeline.result import Result, Traces
from ictalwatch.pipeline.stage import Floats, Mask, Stage

__all__ = ["Pipeline", "Result", "check_signal"]


class Pipeline:
    """Causal, the same for any chunking, and free of I/O.

    Time is a count of samples since the segment began, plus the start that the caller gave it.
    With `alarms_only`, rules that all read the detector skip the other measures: the alarms are
    the same, sooner, and their explanations name no entropy. A rule on a measure that does
    not exist is refused; with `lenient`, it only has a `problem`, and the other rules work.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        rate: float,
        analysis: Analysis,
        *,
        alarms_only: bool = False,
        lenient: bool = False,
    ) -> None:
        self.layout = Layout(
            tuple(channel for channel in channels if channel.kind == "eeg"),
            tuple(channel for channel in channels if channel.kind != "eeg"),
        )
        check_signal(channels, rate)
        self.channels, self.rate, self.analysis = tuple(channels), rate, analysis
        self.traces = catalogue(Analysis(measures=analysis.measures) if lenient else analysis)
        lean = alarms_only and all(rule.measure == LIKELIHOOD for rule in analysis.rules)
        if lean:
            self.traces = {LIKELIHOOD: self.traces[LIKELIHOOD]}
        self.measures = {
            measure.TABLE: measure(self.layout, checked)
            for measure, checked in parameters(analysis).items()
            if measure is Detector or not lean
        }
        self.detector = cast(Detector, self.measures[Detector.TABLE])
        # Each trace's table in the settings.
        self.tables = {
            trace.name: table
            for table, measure in self.measures.items()
            for trace in measure.traces(measure.parameters)
        }
        self._refused = [] if lean else refused(analysis)
        self._explainer = Explainer(self.layout.eeg, self.traces)
        past = max(measure.past for measure in self.measures.values())
        self._conditioner = Conditioner(channels, rate, analysis, past)
        self.rules = [self._watch_for(rule) for rule in analysis.rules]
        self.burden = Burden()
        self._begin(0.0)

    @property
    def now(self) -> float:
        """The time at which the next sample is due."""
        return self._conditioner.start.item() + self._conditioner.received.item() / self.rate

    @property
    def hop_lacks_s(self) -> float:
        """How much more signal the next result needs, to within a sample."""
        return self._conditioner.hop_lacks_s

    @property
    def step_lacks_s(self) -> float:
        """The same for the detector's next decision or, while every rule is calm, the one after.

        No alarm can come between: two steps are less than any rule's minimum duration.
        """
        calm = all(watch.calm for watch in self.rules)
        hops = (-1 - self._conditioner.hops) % STEP_HOPS + calm * STEP_HOPS
        return self.hop_lacks_s + hops * HOP_S

    @property
    def open_episodes(self) -> list[Episode]:
        by_rules = [watch.episode for watch in self.rules if watch.episode]
        return by_rules + list(self.burden.episodes.values())

    @property
    def dropped(self) -> list[str]:
        """A sentence on each installed measure or model that gives no values."""
        failures = (measure.failure for measure in self.measures.values())
        return [*filter(None, failures), *self._refused]

    @property
    def problems(self) -> list[str]:
        """What keeps a rule or a measure from working, each said once."""
        of_rules = [watch.problem for watch in self.rules if watch.problem]
        return of_rules + [one for one in self.dropped if one not in " ".join(of_rules)]

    def check_measures_of(self, rules: Iterable[Rule]) -> None:
        """Raises UserError if one has been dropped: its silence would pass for a finding."""
        for rule in rules:
            if failure := self._failure_of(rule):
                raise UserError(f"{failure} So the alarms of rule {rule.name!r} are not known.")

    def stages(self) -> dict[str, Stage]:
        return {
            "conditioner": self._conditioner,
            **self._conditioner.parts(),
            **{
                name: stage
                for table, measure in self.measures.items()
                for name, stage in measure.family(f"measure {table}").items()
            },
            "explainer": self._explainer,
            **{f"rule {watch.rule.name} {watch.rule.measure}": watch for watch in self.rules},
            "burden": self.burden,
        }

    def start_segment(self, time: float) -> None:
        """Go on after a gap. Windows and filters restart; baselines stay."""
        self._begin(max(time, self.now))

    def push(self, block: ArrayLike) -> list[Result]:
        """Take (channels, samples) in microvolts. Gives nothing until a hop is complete."""
        samples = np.asarray(block, dtype=np.float64)
        if samples.ndim != 2 or len(samples) != len(self.channels):
            raise ValueError(f"expected ({len(self.channels)}, samples), got {samples.shape}")
        return [self._analyse(hops, signal) for hops, signal in self._conditioner.push(samples)]

    def judge(self, result: Result) -> Result:
        """Apply the rules to measures, which may be from another pipeline that measures alike."""
        armed, episodes = self._apply_rules(result)
        return replace(result, armed=armed, episodes=episodes)

    def set_rules(self, rules: tuple[Rule, ...]) -> list[Episode]:
        """Change the rules, keeping their baselines. Gives the episodes of rules that are gone."""
        self.analysis = self.analysis.model_copy(update={"rules": rules})
        old = {(watch.rule.name, watch.rule.measure): watch for watch in self.rules}
        self.rules = []
        for rule in rules:
            watch = old.pop((rule.name, rule.measure), None) or self._watch_for(rule)
            watch.apply(rule)
            self.rules.append(watch)
        return [replace(watch.episode, ended=self.now) for watch in old.values() if watch.episode]

    def adopt(self, episodes: Iterable[Episode], seen_until: float = -np.inf) -> list[Episode]:
        """Make exactly these the open episodes. Gives back those whose rule is gone, ended.

        `seen_until` is for episodes of which this pipeline's saved state knows nothing.
        """
        unclaimed = {episode.rule: episode for episode in episodes}
        for watch in self.rules:
            watch.episode = unclaimed.pop(watch.rule.name, None)
            if watch.episode and watch.last_seen[0] < watch.episode.raised:
                watch.last_seen[0] = max(watch.episode.raised, seen_until)
        self.burden.episodes = {
            name: unclaimed.pop(name) for name in Burden.NAMES if name in unclaimed
        }
        return [replace(one, ended=max(self.now, one.raised)) for one in unclaimed.values()]

    def end_unseen(self) -> list[Episode]:
        """End every open episode where it was last seen, because the signal has stopped."""
        ends = {watch.rule.name: float(watch.last_seen[0]) for watch in self.rules}
        ended = [
            replace(one, ended=ends.get(one.rule, self.now), interrupted=True)
            for one in self.open_episodes
        ]
        self.adopt([])
        return ended

    def pin_baseline(self, teacher: "Pipeline | None") -> None:
        """Hold the baselines that `teacher` learnt on a chosen span; None frees them again."""
        for table, measure in self.measures.items():
            measure.pin_baseline(teacher.measures.get(table) if teacher else None)
        taught = {watch.rule.name: watch for watch in teacher.rules} if teacher else {}
        for watch in self.rules:
            source = taught.get(watch.rule.name)
            if source and not source.learning:
                watch.take_baseline(source)
            watch.pinned[0] = source is not None and not source.learning

    def baseline_span(self) -> tuple[float, float] | None:
        """The times that the detector's baseline came from; None while it has none.

        A pinned baseline keeps the times of its teacher.
        """
        return self.detector.baseline_span

    def teach(self, lessons: Sequence[Lesson]) -> None:
        """Adapt the detector to exactly these reviewed events, forgetting any others."""
        self.detector.teach(lessons)

    def _watch_for(self, rule: Rule) -> RuleWatch:
        table = self.tables.get(rule.measure)
        lacks = self.measures[table].lacks if table else None
        watch = RuleWatch(rule, self.layout.eeg, self.traces.get(rule.measure), lacks)
        watch.follow(self._failure_of(rule))
        return watch

    def _failure_of(self, rule: Rule) -> str | None:
        table = self.tables.get(rule.measure)
        return self.measures[table].failure if table else None

    def _begin(self, time: float) -> None:
        for stage in self.stages().values():
            stage.reset()
        self._conditioner.start[0] = time

    def _analyse(self, hops: Hops, signal: Floats) -> Result:
        for measure in self.measures.values():
            hops.values.update(measure.push(hops))
        result = Result(
            hops.first,
            hops.times,
            signal,
            Traces(hops.values),
            hops.extras,
            hops.faults,
            np.zeros(len(hops.times), np.bool_),
            [],
            hops.findings,
        )
        # Around the judging, so that the hops before a failure count, and those after a recovery.
        for watch in self.rules:
            if not self._failure_of(watch.rule):
                watch.follow(None)
        result.armed, result.episodes = self._apply_rules(result)
        for watch in self.rules:
            watch.follow(self._failure_of(watch.rule))
        return result

    def _apply_rules(self, result: Result) -> tuple[Mask, list[Episode]]:
        self._explainer.record(result)
        episodes: list[Episode] = []
        seeing, onsets = [], None
        for watch in self.rules:
            if (values := result.values.get(watch.rule.measure)) is None:
                values = np.full(result.faults.shape, np.nan)
            running = watch.episode.onset if watch.episode else np.nan
            phases, changes = watch.push(values, result.faults, result.times, result.first)
            seeing.append(phases.astype(np.bool_))  # Every phase but BLIND.
            if changes:
                changes = self._explained(watch, changes)
                episodes += changes
            if watch.rule.seizure and (changes or watch.episode):
                running = np.nan if watch.rule.name in self.burden.overruled else running
                each = np.array([running, *(one.onset for one in changes if one.ended is None)])
                raised = phases == Phase.RAISED.value
                seizing = raised | (phases == Phase.HOLDING.value)
                own = np.where(seizing, each[raised.cumsum()], np.nan)
                onsets = own if onsets is None else np.fmin(onsets, own)
        episodes += self.burden.push(result.times, onsets, reduce(or_, seeing))
        return seeing[0], episodes

    def _explained(self, watch: RuleWatch, changes: list[Episode]) -> list[Episode]:
        explained: dict[float, Episode] = {}
        for index, episode in enumerate(changes):
            if episode.ended is None:
                explained[episode.raised] = self._explain(watch, episode)
            else:
                watch.last_end[0] = episode.ended
            if episode.raised in explained:
                changes[index] = replace(explained[episode.raised], ended=episode.ended)
        if watch.episode:
            watch.episode = explained.get(watch.episode.raised, watch.episode)
        return changes

    def _explain(self, watch: RuleWatch, episode: Episode) -> Episode:
        settings = self.analysis.model_dump(mode="json", include={"filters", "quality"})
        details = {"rule": watch.rule.model_dump(mode="json"), "settings": settings}
        for table, measure in self.measures.items():
            if table == self.tables[watch.rule.measure]:
                settings["measures"] = {table: measure.parameters.model_dump(mode="json")}
            details |= measure.explain(watch.rule.measure, episode.onset, episode.raised)
        earliest = float(max(watch.last_end[0], self._conditioner.start[0]))
        return self._explainer.explained(
            replace(episode, explanation=details), watch.rule, earliest
        )


def check_signal(channels: Sequence[Channel], rate: float) -> None:
    """Raise UserError unless the pipeline can analyse such a signal."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UserError(
            f"The signal's rate is {rate:g} Hz, and the analysis needs {LOWEST_RATE} to "
            f"{HIGHEST_RATE} Hz. Record or resample within that range."
        )
    if not any(channel.kind == "eeg" for channel in channels):
        found = ", ".join(f"{channel.name} ({channel.kind})" for channel in channels[:8])
        raise UserError(f"No channel is EEG: found {found}. Check the channels' labels and types.")
