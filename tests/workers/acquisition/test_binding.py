from datetime import timedelta

import pytest

from ictalwatch.contract.base import moment
from ictalwatch.contract.streams import Source, Stream
from ictalwatch.ward.records import Binding, Stay
from ictalwatch_workers.acquisition.binding import choose, objection, twins_of

NOON = moment(1e9)


def stream(uid, **changes):
    usual = {"name": "amp", "type": "EEG", "source_id": "A", "host": "cart", "rate": 256}
    return Stream(**{"uid": uid, "channel_count": 2, "format": "int16", **usual, **changes})


def stay(**changes):
    usual = {"id": "s", "bed": "1", "source": Source(stream="amp"), "admitted": NOON, "at": NOON}
    return Stay(**{**usual, **changes})


def bound(**changes):
    return Binding(id="s", at=NOON, stream=stream("old"), **changes)


def test_two_matches_are_never_chosen_between():
    choice = choose(stay(), None, [stream("a"), stream("b", source_id="B", host="other")])

    assert choice.uid is None
    assert choice.question.streams == ("a", "b")
    assert "cart, other" in choice.problem


def test_a_source_id_settles_two_streams_of_one_name():
    wanted = stay(source=Source(stream="amp", source_id="B"))

    assert choose(wanted, None, [stream("a"), stream("b", source_id="B")]).uid == "b"


@pytest.mark.parametrize("marker", [{"format": "string"}, {"rate": 0}, {"type": "Markers"}])
def test_a_marker_stream_is_never_eeg(marker):
    assert choose(stay(), None, [stream("m", **marker), stream("a")]).uid == "a"
    assert "marker stream" in choose(stay(), None, [stream("m", **marker)]).problem


def test_the_same_sender_restarted_is_taken_beside_a_stranger_of_the_same_name():
    listed = [stream("stranger", source_id="B"), stream("new")]

    assert choose(stay(), bound(), listed).uid == "new"
    assert objection(stay(), bound(), stream("new")) is None


@pytest.mark.parametrize(
    "change", [{"source_id": "B"}, {"host": "other"}, {"rate": 250}, {"labels": ("O1", "O2")}]
)
def test_any_difference_needs_a_confirmation_which_counts_once(change):
    changed, confirmed = stream("new", **change), stay(confirmed_uid="new", confirmed=NOON)

    assert objection(stay(), bound(), changed).kind == "stream_changed"
    assert objection(confirmed, bound(confirmed=NOON - timedelta(days=1)), changed) is None
    assert objection(confirmed, bound(confirmed=NOON), changed).kind == "stream_changed"


def test_a_known_twin_is_taken_only_on_a_persons_word():
    binding = bound(twins=("twin",))

    assert choose(stay(), binding, [stream("twin")]).uid is None
    assert choose(stay(confirmed_uid="twin", confirmed=NOON), binding, [stream("twin")]).uid


@pytest.mark.parametrize(
    "other", [{"type": "ACC"}, {"type": "PPG", "rate": 64}, {"type": "BAT", "rate": 1}]
)
def test_a_headsets_other_streams_are_neither_its_eeg_nor_a_twin(other):
    companion = stream("other", **other)

    assert choose(stay(), None, [companion, stream("a")]).uid == "a"
    assert "has stopped" in choose(stay(), bound(), [companion]).problem
    assert twins_of(stream("a"), [companion, stream("a"), stream("b")]) == [stream("b")]


@pytest.mark.parametrize("binding", [None, bound()])
@pytest.mark.parametrize("change", [{"source_id": "B"}, {"host": "other"}])
def test_a_namesake_is_offered_and_never_taken_unless_it_is_another_beds(binding, change):
    pinned = stay(source=Source(stream="amp", source_id="A", host="cart"))
    listed = [stream("new", **change)]

    choice = choose(pinned, binding, listed)

    assert (choice.uid, choice.question.streams) == (None, ("new",))
    assert choose(pinned, binding, listed, [Source(stream="amp", **change)]).question is None
