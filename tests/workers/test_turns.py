from types import SimpleNamespace

from ictalwatch_workers.turns import Turns


def test_watched_beds_come_first_and_fast_replays_that_are_behind_take_turns_at_the_end():
    names = ["replay 1", "unwatched", "a", "replay 2", "b", "replay 3"]
    beds = {
        name: SimpleNamespace(
            name=name, due=2 * (name == "b"), outruns="replay" in name, by_steps=name == "unwatched"
        )
        for name in names
    }
    turns = Turns()

    assert [[[bed.name for bed in part] for part in turns.next(beds, now)] for now in range(4)] == [
        [["a"], ["unwatched", "replay 1"]],
        [["a"], ["unwatched", "replay 2"]],
        [["a", "b"], ["unwatched", "replay 3"]],
        [["a", "b"], ["unwatched", "replay 1"]],
    ]
