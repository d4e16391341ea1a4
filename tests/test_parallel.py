import multiprocessing

from ictalwatch.parallel import isolated
from tests.crashes import halve


def test_an_item_that_raises_or_kills_its_process_fails_alone():
    progress = []

    outcomes = dict(isolated(halve, [-1, 2, 0, -1, 4, 6], 2, lambda *news: progress.append(news)))

    assert [outcomes[index][0] for index in (1, 4, 5)] == [1, 2, 3]
    assert "died (Killed" in outcomes[0].reason
    assert outcomes[3] == outcomes[0]
    assert "ZeroDivisionError" in outcomes[2].reason
    assert sorted(progress) == [(index, 0.5) for index in range(6)]
    assert not multiprocessing.active_children()


def test_the_work_is_spread_over_as_many_processes_as_asked_for():
    outcomes = dict(isolated(halve, [1] * 9, 3, lambda *_: None))

    assert len({pid for _, pid in outcomes.values()}) == 3
