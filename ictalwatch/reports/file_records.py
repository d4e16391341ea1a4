"""Puts what the pipeline found in a file into the records that the shift report reads."""

from collections.abc import Iterable, Iterator

from ictalwatch.contract.base import moment
from ictalwatch.contract.spans import Interval
from ictalwatch.pipeline.episode import Episode, Finding
from ictalwatch.recordings import Recording
from ictalwatch.recordings.identity import origin_of
from ictalwatch.ward.markers import event_in
from ictalwatch.ward.records import Alarm, Analysed, Event, EventKind, Gap, Record


def alarm_of(episode: Episode, origin: float, alarm_id: str = "") -> Alarm:
    return Alarm(
        id=alarm_id,
        at=moment(origin),
        bed=None,
        kind="clinical",
        rule=episode.rule,
        title=episode.title,
        priority=episode.priority,
        seizure=episode.seizure,
        onset=moment(origin + episode.onset),
        raised=moment(origin + episode.raised),
        ended=None if episode.ended is None else moment(origin + episode.ended),
        interrupted=episode.interrupted,
        channels=episode.channels,
        explanation=episode.explanation,
    )


def gaps_of(recording: Recording, origin: float) -> Iterator[Gap]:
    for number, (since, until) in enumerate(recording.gaps):
        start, end = moment(origin + since), moment(origin + until)
        yield Gap(id=str(number), at=moment(origin), start=start, end=end, reason="not in the file")


def file_records(
    recording: Recording,
    episodes: Iterable[Episode],
    findings: Iterable[Finding],
    analysed: Iterable[Interval],
) -> Iterator[Record]:
    origin = origin_of(recording)
    at = moment(origin)
    for number, episode in enumerate(episodes):
        yield alarm_of(episode, origin, str(number))
    yield from gaps_of(recording, origin)
    for since, until in analysed:
        yield Analysed.of("", (origin + since, origin + until), at)
    marks: list[tuple[float, float, EventKind, str]] = [
        (one.onset, one.ended - one.onset, "finding", one.text) for one in findings
    ]
    marks += [(onset, seconds, *event_in(text)) for onset, seconds, text in recording.annotations]
    for number, (onset, seconds, kind, text) in enumerate(marks):
        if 0 <= onset <= recording.duration:
            length = min(seconds, recording.duration) if seconds > 0 else 0.0
            time = moment(origin + onset)
            yield Event(id=str(number), at=at, kind=kind, text=text, time=time, duration_s=length)
