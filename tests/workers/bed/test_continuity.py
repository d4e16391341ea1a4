from types import SimpleNamespace

import numpy as np
import pytest

from ictalwatch.contract.analysis import HOP_S, Rule
from ictalwatch_workers.acquisition.loss import LossMeter
from ictalwatch_workers.bed.continuity import Continuity


def after(*runs, armed=lambda hop: True):
    continuity = Continuity()
    for seconds in runs:
        for hop in range(round(seconds / HOP_S)):
            result = SimpleNamespace(first=hop, armed=np.array([armed(hop)]))
            continuity.push(result, Rule.model_validate("seizure"))
    return continuity


@pytest.mark.parametrize(
    ("runs", "fragmented"),
    [((60, 5, 5), False), ((60, 5, 5, 5), True), ((5, 5, 16), False), ((16, 16, 16, 1), False)],
)
def test_gaps_that_leave_no_time_for_an_alarm_are_noticed_and_a_single_one_is_not(runs, fragmented):
    assert after(*runs).fragmented == fragmented


@pytest.mark.parametrize(("blind_hops", "fragmented"), [(20, False), (30, True)])
def test_long_blind_spells_are_as_bad_as_gaps(blind_hops, fragmented):
    assert after(40, armed=lambda hop: hop % 40 >= blind_hops).fragmented == fragmented


@pytest.mark.parametrize(
    ("blank", "late", "words", "too_much"),
    [
        (0, 0.001, None, False),
        (0.04, 0, "4% of", False),
        (0, 0.04, "4% of", False),
        (0.3, 0, "30% of", True),
    ],
)
def test_loss_is_shown_whether_or_not_it_could_be_placed(blank, late, words, too_much):
    meter = LossMeter()

    for second in range(60):
        meter.observe(1, blank, late * second)

    assert (meter.warning and meter.warning[: len(words)], meter.too_much) == (words, too_much)
