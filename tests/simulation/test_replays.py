"""When a silent bed may go without an alarm, on a made-up clock."""

import numpy as np
import pytest
from pylsl.util import LostError

from ictalwatch.contract.gaps import LONGEST_UNSEEN_S
from ictalwatch.ward.records import Alarm
from ictalwatch.ward.replays import ReplayState, state_id
from ictalwatch_workers.acquisition.replay_link import ReplayLink
from tests.simulation.parts import Amplifier
from tests.simulation.ward import SimulatedWard


class Replay(Amplifier):
    """It is also the inlet of its state, which says nothing while `says` is None."""

    def __init__(self, clock, origin):
        super().__init__(clock)
        self.stream = self.stream.model_copy(update={"origin": origin, "run": "1"})
        about = {"uid": "state", "name": "state", "source_id": state_id("1"), "format": "string"}
        self.others = [self.stream.model_copy(update=about)]
        self.says = {"phase": "playing"}

    @property
    def streams(self):
        return super().streams | {one.uid: one for one in self.others}

    def open(self, uid):
        if uid == "real":
            return self, self.others[-1]
        return super().open(uid)

    def pull_chunk(self, timeout, most, into=None, as_numpy=True):
        if into is not None:
            return super().pull_chunk(timeout, most, into, as_numpy)
        if not self.on:
            raise LostError
        said = self.says and ReplayState(position=0, duration=600, speed=1, **self.says)
        rows = [[said.model_dump_json().encode()]] if said else []
        return rows, np.zeros(len(rows))


@pytest.fixture
def ward(tmp_path, monkeypatch, request):
    ward = SimulatedWard(tmp_path)
    ward.amplifier = Replay(ward.clock, getattr(request, "param", "replay"))
    monkeypatch.setattr(ReplayLink, "_open", lambda *_: (ward.amplifier, None))
    assert ward.run(20)[-1] == "monitoring"
    return ward


def blind(ward):
    return [one for one in ward.all(Alarm) if one.rule == "not_monitoring"]


def test_a_long_pause_is_no_alarm_and_ends_no_seizure_but_a_replay_that_freezes_is(ward):
    replay = ward.amplifier
    replay.seizing = True
    ward.run(25)

    replay.says, replay.stalled = {"phase": "paused"}, True

    assert ward.run(LONGEST_UNSEEN_S + 5) == ["monitoring", "not_monitoring"]
    assert ward.view.cause == "replay_paused"
    assert [(one.seizure, one.ended) for one in ward.all(Alarm)] == [(True, None)]
    replay.says = None
    ward.run(8)
    assert blind(ward)


@pytest.mark.parametrize("ward", ["amplifier"], indirect=True)
def test_an_amplifier_is_never_paused_whatever_is_said_of_it(ward):
    ward.amplifier.says, ward.amplifier.stalled = {"phase": "paused"}, True

    ward.run(5)

    assert (ward.view.replay, [one.cause for one in blind(ward)]) == (None, ["stream"])


def test_an_end_outlasts_the_worker_but_does_not_hide_an_amplifier_that_comes(ward):
    replay = ward.amplifier
    replay.says, replay.stalled = {"phase": "ended", "steerable": False}, True
    ward.run(2)
    replay.on, replay.others, ward.worker_down = False, [], True
    ward.run(1)
    ward.worker_down = False

    ward.run(10)

    assert (ward.view.cause, ward.all(Alarm)) == ("replay_ended", [])
    real = {"uid": "real", "source_id": "2", "origin": "amplifier"}
    replay.others = [replay.stream.model_copy(update=real)]
    ward.run(6)
    assert (ward.view.question.kind, len(blind(ward))) == ("stream_changed", 1)
