"""Records of one stay, with times in seconds from T0."""

from ictalwatch.contract.base import moment
from ictalwatch.ward.records import Acknowledgement, Alarm, Analysed, Event, Review, Standby, Stay
from tests.archive.stays import T0

HOSTILE = "<img src=x onerror=alert(1)>"


def at(seconds):
    return None if seconds is None else moment(T0 + seconds)


def stay(name="Zoë Müller 王", id="MRN 4711"):
    source, patient = {"stream": "amp"}, {"name": name, "id": id}
    return Stay(
        id="s", stay="s", at=at(0), bed="ICU 7", source=source, patient=patient, admitted=at(0)
    )


def standby(admitted, since, until, reason, cancelled=None):
    """The versions of the stay that a standby leaves behind."""
    pause = Standby(reason=reason, since=at(since), until=at(until))
    paused = admitted.revised(at(since), standby=pause)
    return [paused, paused.revised(at(cancelled or until), standby=None)]


def alarm(id, onset, ended, **fields):
    usual = {
        "kind": "clinical",
        "rule": "r",
        "title": "Seizure",
        "priority": "high",
        "seizure": True,
    }
    times = {"at": at(onset), "onset": at(onset), "raised": at(onset + 5), "ended": at(ended)}
    return Alarm(id=id, stay="s", bed="ICU 7", **times, **usual | fields)


def not_monitoring(id, onset, ended, message):
    fields = {"kind": "technical", "rule": "not_monitoring", "seizure": False}
    return alarm(id, onset, ended, message=message, **fields)


def analysed(start, end):
    return Analysed.of("s", (T0 + start, T0 + end), at(end))


def acknowledgement(id, seconds, by="Nurse Okafor"):
    return Acknowledgement(id=id, stay="s", at=at(seconds), by=by)


def review(id, verdict, onset, ended, **fields):
    times = {"at": at(onset), "onset": at(onset), "ended": at(ended)}
    return Review(id=id, stay="s", by="Dr Rossi", verdict=verdict, **times, **fields)


def event(kind, seconds, text, **fields):
    times = {"at": at(seconds), "time": at(seconds)}
    return Event(
        id=f"e{seconds}", stay="s", by="Nurse Okafor", kind=kind, text=text, **times, **fields
    )
