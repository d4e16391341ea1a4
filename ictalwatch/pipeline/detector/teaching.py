"""Turns an event that a clinician has reviewed into a lesson for `Pipeline.teach`."""

from collections.abc import Iterable, Sequence

import numpy as np

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import Channel
from ictalwatch.errors import UserError
from ictalwatch.pipeline.detector.lesson import Lesson, Verdict
from ictalwatch.pipeline.detector.similarity import COLUMNS, Signatures
from ictalwatch.pipeline.detector.stored_steps import StoredSteps
from ictalwatch.pipeline.detector.tracker import Tracker
from ictalwatch.pipeline.measures import parameters
from ictalwatch.pipeline.measures.likelihood import Detector, Parameters, model_of
from ictalwatch.pipeline.playback import TimedBlock
from ictalwatch.pipeline.stage import Floats, Singles

__all__ = ["Lesson", "Verdict", "study"]

# Scores to which a like step is pulled.
_SEIZURE_PULL, _ARTEFACT_PULL = 2.0, -3.5
# An example reaches this far, in the units of a signature, and a seizure's only this share of
# the way to anything that the patient showed beforehand.
_SEIZURE_REACH, _ARTEFACT_REACH, _SHARE_TO_CALM = 0.84, 1.0, 0.45
_SEIZURE_DERIVATIONS = 8
_TELLING_SHARE, _FEWEST_TELLING_STEPS = 0.3, 20
# An artefact is learnt only where its score came this near to an alarm.
_WORTH_LOWERING = -1.5
_MOST_EXAMPLES = 300
# An onset is seldom marked exactly, so the seconds before it do not count as calm.
_UNCERTAIN_S = 10.0
# Of a longer event, the beginning is enough.
_LONGEST_S = 600.0


def study(
    channels: Sequence[Channel],
    rate: float,
    analysis: Analysis,
    blocks: Iterable[TimedBlock],
    onset: float,
    ended: float,
    verdict: Verdict,
) -> Lesson:
    """`blocks` cover the event and up to three minutes before it, on the clock of `onset`."""
    if verdict not in ("seizure", "artefact"):
        raise UserError(f"The verdict {verdict!r} teaches nothing. Give 'seizure' or 'artefact'.")
    if not onset < ended:
        raise UserError(f"The event ends at {ended:g} s, not after its onset. Correct its times.")
    stored = StoredSteps(channels, rate, analysis)
    settings = Parameters.model_validate(parameters(analysis)[Detector])
    tracker = Tracker(stored.derivations, model_of(settings), settings.spike_wave_alarm_s)
    signatures = Signatures(len(stored.derivations))
    last = min(ended + 1, onset + _LONGEST_S)
    calm: list[Floats] = []
    event: list[Floats] = []
    scores: list[Floats] = []
    for some in stored.steps(blocks, [tracker, signatures]):
        reading, described, times = tracker.push(some), signatures.push(some), some.times
        during = (times > onset) & (times <= last)
        event.extend(described[during])
        scores.extend(reading.scores.T[during])
        quiet = some.usable.any(axis=0) & ~(reading.evidence > 0).any(axis=0)
        calm.extend(described[(times < onset - _UNCERTAIN_S) & quiet])
        if times[-1] > last:
            break
    if not np.isfinite(scores).any():
        raise UserError(
            "There is no usable EEG in this event, so the detector cannot learn from it. "
            "Check its times; it needs 3 s of signal."
        )
    steps = np.array(event)
    if verdict == "seizure":
        before = np.reshape(calm, (-1, *steps.shape[1:]))
        examples, protected = _of_seizure(steps, np.array(scores), before), steps
    else:
        examples, protected = _of_artefact(steps, np.array(scores)), steps[:0]
    names = tuple(stored.derivations.names)
    return Lesson(verdict, onset, ended, names, examples, protected.astype(np.float32))


def _of_seizure(steps: Floats, scores: Floats, calm: Floats) -> Singles:
    """From the derivations that scored highest and were least like the minutes before."""
    from_calm = np.empty(scores.shape)
    # With no calm signal to keep clear of, an example keeps close to itself.
    furthest = _SEIZURE_REACH / _SHARE_TO_CALM * (1 if len(calm) >= _FEWEST_TELLING_STEPS else 0.5)
    for row in range(steps.shape[1]):
        apart = np.linalg.norm(steps[:, row, None] - calm[:, row], axis=2)
        from_calm[:, row] = np.fmin.reduce(apart, axis=1, initial=furthest)
    merit = np.clip(scores, -4, 4) + 4 * from_calm
    leading = np.argsort(-np.nan_to_num(merit, nan=-4).mean(axis=0), kind="stable")
    merit[:, leading[_SEIZURE_DERIVATIONS:]] = np.nan
    # Much of a marked seizure looks like ordinary EEG, and would teach false alarms.
    by_step = np.nan_to_num(merit, nan=-4)[:, leading[:_SEIZURE_DERIVATIONS]].mean(axis=1)
    telling = max(round(_TELLING_SHARE * len(by_step)), _FEWEST_TELLING_STEPS)
    merit[np.argsort(-by_step, kind="stable")[telling:]] = np.nan
    return _spread_over(steps, merit, _SHARE_TO_CALM * from_calm, _SEIZURE_PULL)


def _of_artefact(steps: Floats, scores: Floats) -> Singles:
    merit = np.where(scores > _WORTH_LOWERING, scores, np.nan)
    return _spread_over(steps, merit, np.full(scores.shape, _ARTEFACT_REACH), _ARTEFACT_PULL)


def _spread_over(steps: Floats, merit: Floats, reach: Floats, pull: float) -> Singles:
    """The best step not yet covered, again and again. NaN merit rules a step out."""
    left = np.where(np.isnan(merit) | (reach < 1e-3), -np.inf, merit)
    examples: list[list[float]] = []
    while len(examples) < _MOST_EXAMPLES and left.max() > -np.inf:
        step, row = np.unravel_index(left.argmax(), left.shape)
        examples.append([*steps[step, row], float(row), reach[step, row], pull])
        apart = np.linalg.norm(steps[:, row] - steps[step, row], axis=1)
        left[apart <= 0.4 * reach[step, row], row] = -np.inf
    return np.array(examples, np.float32).reshape(-1, COLUMNS)
