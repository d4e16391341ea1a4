"""Which stream a stay may take. Pure: it never guesses, and asks a person instead."""

from collections.abc import Collection
from typing import NamedTuple

from ictalwatch.contract.streams import Stream
from ictalwatch.ward.records import Binding, Stay
from ictalwatch.ward.status import Question


class Choice(NamedTuple):
    """A stream to try, or why there is none."""

    uid: str | None = None
    problem: str = ""
    question: Question | None = None


def choose(stay: Stay, binding: Binding | None, listed: Collection[Stream]) -> Choice:
    uids = {stream.uid for stream in listed}
    if (approved := newly_confirmed(stay, binding)) in uids:
        return Choice(approved)
    if binding and binding.stream.uid in uids:
        return Choice(binding.stream.uid)

    name = stay.source.stream
    named = [stream for stream in listed if stay.source.matches(stream)]
    matches = [stream for stream in named if stream.is_signal]
    if not matches:
        if binding:
            return Choice(problem=lost(binding.stream))
        if named:
            return Choice(problem=f"{name!r} is a marker stream, not EEG. Choose another stream.")
        return Choice(problem=f"No stream named {name!r} is on the network. Start its sender.")
    if binding:
        matches = [one for one in matches if same_sender(one, binding.stream)] or matches
    if len(matches) > 1 or (binding and matches[0].uid in binding.twins):
        question = ambiguity(name, matches)
        return Choice(problem=question.text, question=question)
    return Choice(matches[0].uid)


def objection(stay: Stay, binding: Binding | None, stream: Stream) -> Question | None:
    """Why a person must look before `stream`, now fully described, is taken."""
    if binding is None:
        return None
    bound = binding.stream
    if bound.origin == stream.origin == "replay" and bound.run != stream.run:
        return Question(kind="new_replay", text="A new replay has begun.", streams=(stream.uid,))
    if newly_confirmed(stay, binding) == stream.uid or not (changes := bound.differences(stream)):
        return None
    text = (
        f"The stream {stream.name!r} differs from this patient's in its {', '.join(changes)}. "
        "Check that it is the same patient, then confirm it."
    )
    return Question(kind="stream_changed", text=text, streams=(stream.uid,))


def newly_confirmed(stay: Stay, binding: Binding | None) -> str | None:
    """The uid that a person has confirmed, unless that has been acted on already."""
    acted_on = binding is not None and binding.confirmed == stay.confirmed
    return None if acted_on else stay.confirmed_uid


def same_sender(one: Stream, other: Stream) -> bool:
    return (one.name, one.source_id, one.host) == (other.name, other.source_id, other.host)


def ambiguity(name: str, streams: Collection[Stream]) -> Question:
    hosts = ", ".join(sorted({stream.host for stream in streams}))
    text = (
        f"More than one sender has used the name {name!r} (on {hosts}). Look at each signal and "
        "confirm this patient's, or give each sender its own source id."
    )
    return Question(kind="ambiguous", text=text, streams=tuple(sorted(s.uid for s in streams)))


def lost(stream: Stream) -> str:
    if stream.origin == "replay":
        return "The replay has ended or was stopped."
    return f"The stream {stream.name!r} has stopped. Check the amplifier, its software and cable."
