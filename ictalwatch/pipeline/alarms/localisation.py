"""When and where a seizure began. The sentence, the channels and the head map all come from here.

Arrays are (steps, derivations), and NaN where a derivation is not usable.
"""

import numpy as np

from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.stage import Counts, Floats, Mask

# A derivation is named from this share of the strongest one's strength.
LEADING = 0.55
# The detector's score leaves calm at about these log-odds, and this long after the EEG does.
_STIRRING, _SCORE_LAG_S = -1.5, 1.5
_EARLIEST_ONSET_S = 30.0
_NO_SCORE = -9.0


def onset(times: Floats, scores: Floats) -> float:
    """The moment since which the highest score has, on balance, been furthest above calm."""
    recent = times > times[-1] - _EARLIEST_ONSET_S
    highest = np.nan_to_num(scores[recent], nan=_NO_SCORE).max(axis=1)
    balance = np.cumsum(np.clip(highest - _STIRRING, -2, 2)[::-1])[::-1]
    return float(times[recent][balance.argmax()] - _SCORE_LAG_S)


def strength(scores: Floats, rhythm: Floats, since_onset: Floats, watched: Mask) -> Floats:
    """0 to 1 for each derivation: how far a rhythm grew while its score was up, at first most."""
    rhythm = np.nan_to_num(rhythm)
    calm, begun = since_onset < -1, since_onset > 0
    usual = np.median(rhythm[calm], axis=0) if calm.any() else 0
    raised = np.nan_to_num(scores[begun], nan=_NO_SCORE)
    stirred = 1 / (1 + np.exp(np.minimum(_STIRRING - raised, 30)))
    early = np.linspace(2, 1, begun.sum())[:, None]
    grown = np.maximum(rhythm[begun] - usual, 0) + 1e-6
    total = ((grown * stirred * early).sum(axis=0) + 1e-30) * watched
    shares: Floats = total / total.max()
    return shares


def channels(derivations: Derivations, strengths: Floats) -> Counts:
    """The channels of the leading derivations. One that several share comes first."""
    leading = np.where(strengths >= LEADING, strengths, 0)
    totals = np.bincount(np.r_[derivations.plus, derivations.other], np.r_[leading, leading])
    return np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
