from types import SimpleNamespace

from ictalwatch_workers.turns import Turns


def test_fast_replays_that_are_behind_take_turns_after_the_beds_that_are_due():
    beds = {
        name: SimpleNamespace(name=name, due=due, outruns=name.startswith("replay"))
        for name, due in [("replay 1", 0), ("a", 0), ("replay 2", 0), ("b", 2), ("replay 3", 0)]
    }
    turns = Turns()

    assert [[bed.name for bed in turns.next(beds, now)] for now in range(4)] == [
        ["a", "replay 1"],
        ["a", "replay 2"],
        ["a", "b", "replay 3"],
        ["a", "b", "replay 1"],
    ]
