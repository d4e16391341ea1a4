"""Which stream a stay may take. Pure: it never guesses, and asks a person instead."""

from collections.abc import Collection
from typing import NamedTuple

from ictalwatch.contract.streams import Setup, Source, Stream
from ictalwatch.contract.units import microvolts_per
from ictalwatch.ward.records import Binding, Stay
from ictalwatch.ward.status import Question


class Choice(NamedTuple):
    """A stream to try, or why there is none."""

    uid: str | None = None
    problem: str = ""
    question: Question | None = None


def choose(
    stay: Stay, binding: Binding | None, listed: Collection[Stream], taken: Collection[Source] = ()
) -> Choice:
    """`taken` are the other beds' sources."""
    uids = {stream.uid for stream in listed}
    if (approved := newly_confirmed(stay, binding)) in uids:
        return Choice(approved)
    if binding and binding.stream.uid in uids:
        return Choice(binding.stream.uid)

    name = stay.source.stream
    if binding and binding.stream.may_be_eeg:
        listed = [stream for stream in listed if stream.may_be_eeg]
    if not (matches := stay.source.among(listed)):
        free = (one for one in listed if not any(source.matches(one) for source in taken))
        namesakes = [one for one in Source(stream=name).among(free) if one.may_be_eeg]
        if namesakes and not stay.temporary:
            question = _newcomer(name, namesakes)
            return Choice(problem=question.text, question=question)
        if binding:
            return Choice(problem=lost(binding.stream))
        if any(map(stay.source.matches, listed)):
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
        text = "A new replay has begun. It is played in a new stay, once you confirm that."
        return Question(kind="new_replay", text=text, streams=(stream.uid,))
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


def setup_for(stay: Stay, binding: Binding | None, stream: Stream) -> Setup:
    """A setup that was given for the next amplifier must not reach the last one."""
    last = binding.stream.setup if binding else None
    return stay.source.setup if stay.source.matches(stream) else last or Setup()


def is_correction(old: Stream, new: Stream) -> bool:
    """Whether `new` says that what was stored of `old` has the wrong unit, or wrong names."""
    if old.setup is None or new.setup is None or not old.resembles(new):
        return False
    pairs = zip(old.channels, new.channels, strict=True)
    renamed = any(was.name != now.name for was, now in pairs if "eeg" in (was.kind, now.kind))
    return renamed or microvolts_per(old.setup.unit) != microvolts_per(new.setup.unit)


def twins_of(ours: Stream, listed: Collection[Stream]) -> list[Stream]:
    """The other streams that could be taken for it."""
    name = ours.name  # Every bed looks through every stream, so the first test must be quick.
    namesakes = [one for one in listed if one.name == name]
    alike = (one for one in namesakes if one.uid != ours.uid and same_sender(one, ours))
    return [one for one in alike if one.is_signal and one.may_be_eeg == ours.may_be_eeg]


def same_sender(one: Stream, other: Stream) -> bool:
    return (one.name, one.source_id, one.host) == (other.name, other.source_id, other.host)


def ambiguity(name: str, streams: Collection[Stream]) -> Question:
    hosts = ", ".join(sorted({stream.host for stream in streams}))
    text = (
        f"More than one sender has used the name {name!r} (on {hosts}). Look at each signal and "
        "confirm this patient's, or give each sender its own source id."
    )
    return Question(kind="ambiguous", text=text, streams=tuple(sorted(s.uid for s in streams)))


def _newcomer(name: str, streams: Collection[Stream]) -> Question:
    hosts = ", ".join(sorted({stream.host for stream in streams}))
    text = (
        f"This bed's stream is gone, but one named {name!r} is on {hosts} with another source id "
        "or host. Its sender may have been restarted. Check that it is the same patient, then "
        "confirm it."
    )
    return Question(kind="stream_changed", text=text, streams=tuple(sorted(s.uid for s in streams)))


def lost(stream: Stream) -> str:
    if stream.origin == "replay":
        return "The replay has ended or was stopped."
    return f"The stream {stream.name!r} has stopped. Check the amplifier, its software and cable."
