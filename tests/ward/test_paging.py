"""Timelines on a made-up clock: what happens at each second, and what each contact then gets."""

from datetime import timedelta

import pytest

from ictalwatch.contract.notification import Notification
from ictalwatch.contract.streams import Stream
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.paging import Paging
from ictalwatch.ward.records import Alarm, Binding
from ictalwatch.ward.technical_alarms import NOT_MONITORING, UNDELIVERED, Condition, Fault
from ictalwatch_service.notify.message import message_of
from tests.ward import records as make
from tests.ward.records import at

HOOK = {"webhook": "http://127.0.0.1/", "secret": "s" * 16}
UNPLUGGED, NO_REDIS = Fault("Stopped.", "stream"), Fault("No Redis.", "redis")


class Timeline:
    def __init__(self, takes_s=0.0, channel=HOOK):
        steps = [{"contacts": ["nurse"]}, {"after_s": 30, "contacts": ["doctor"]}]
        contacts = [{"name": "nurse", **channel}, {"name": "doctor", **HOOK}]
        self.settings = Notification(contacts=contacts, escalation=steps)
        self.ledger, self.time, self.takes_s, self.failure = Ledger(), 0.0, takes_s, None
        self.paging, self._flying, self.sent = Paging(self.ledger, 0), [], []
        self.stays = [self.admit(f"{number}") for number in range(16)]

    def admit(self, bed):
        self.write(stay := make.stay().model_copy(update={"id": bed, "stay": bed, "bed": bed}))
        return stay

    def write(self, *records):
        for record in records:
            if self.ledger.apply(record):
                self.paging.note(record, self.time)

    def fault(self, fault, subject=None, condition=NOT_MONITORING, **options):
        subject = subject or self.stays[0]
        self.write(*condition.changes(self.ledger, subject, fault, at(self.time), **options))

    def seizure(self, id="a"):
        fields = {"stay": "0", "bed": "0", "sounded": at(self.time)}
        self.write(make.alarm(id, self.time - 5, None).model_copy(update=fields))

    def acknowledge(self):
        self.write(*(make.acknowledgement(id, self.time) for id in list(self.ledger.open_alarms)))

    def run(self, seconds):
        for _ in range(round(seconds * 4)):
            now = at(self.time)
            for due, page in [one for one in self._flying if one[0] <= self.time]:
                self._flying.remove((due, page))
                self.write(*self.paging.finish(page, self.failure, now, self.time))
            self.paging.note_ages(now, self.time)
            self.write(*self.paging.plan(self.settings, now, self.time))
            for page in self.paging.start(self.settings, now, self.time):
                self._flying.append((self.time + self.takes_s, page))
                message = message_of(self.ledger, page, self.settings, "http://127.0.0.1", now)
                self.sent.append((page.contact.name, self.time, message))
            self.time += 0.25

    def told(self, contact="nurse"):
        return [(time, message.subject) for name, time, message in self.sent if name == contact]


@pytest.mark.parametrize("acknowledged_s", [10, 40])
def test_an_alarm_escalates_until_a_person_acknowledges_it(acknowledged_s):
    ward = Timeline()

    ward.seizure()
    ward.run(acknowledged_s)
    ward.acknowledge()
    ward.run(60)

    answer = (acknowledged_s, "Acknowledged: Seizure, bed 0")
    assert ward.told() == [(0, "Seizure, bed 0"), answer]
    assert ward.told("doctor") == ([(30, "Seizure, bed 0"), answer] if acknowledged_s > 30 else [])


def test_a_new_cause_is_a_new_alarm_whatever_was_acknowledged():
    ward = Timeline()
    ward.fault(NO_REDIS)
    ward.run(5)
    ward.acknowledge()
    ward.run(5)

    ward.fault(UNPLUGGED)
    ward.run(40)

    assert (10, "NOT MONITORING, bed 0") in ward.told()
    assert ward.told("doctor") == [(40, "NOT MONITORING, bed 0")]


def test_an_acknowledged_fault_that_lasts_sounds_and_pages_again():
    ward = Timeline()
    ward.fault(UNPLUGGED)
    ward.run(5)
    ward.acknowledge()

    for _ in range(70):
        ward.fault(UNPLUGGED, remind_after=timedelta(minutes=1))
        ward.run(1)

    assert [time for time, text in ward.told() if text == "NOT MONITORING, bed 0"] == [0, 65]


def test_a_fault_that_keeps_coming_back_keeps_its_escalation_clock():
    ward = Timeline()

    for _ in range(2):
        ward.fault(UNPLUGGED)
        ward.run(25)
        ward.fault(None)
        ward.run(5)

    assert ward.told("doctor")[0] == (30, "NOT MONITORING, bed 0")


def test_another_fault_in_between_does_not_restart_the_clock():
    ward = Timeline()

    for fault, seconds in ((UNPLUGGED, 20), (NO_REDIS, 2), (None, 3), (UNPLUGGED, 10)):
        ward.fault(fault)
        ward.run(seconds)

    assert ward.told("doctor") == [(30, "NOT MONITORING, bed 0")]


def redis_outage(ward, seconds):
    redis = Condition("redis", "Redis cannot be reached", "medium")
    for fault, wait_s in ((NO_REDIS, seconds), (None, 0)):
        ward.fault(fault, "ward", redis)
        ward.run(0.5)
        for stay in ward.stays:
            ward.fault(fault, stay)
        ward.run(wait_s)


def test_one_cause_is_one_message_and_a_seizure_waits_for_none():
    ward = Timeline(takes_s=2)
    redis_outage(ward, 3)

    ward.seizure()
    ward.run(20)

    assert ward.told() == [
        (1.5, "NOT MONITORING, 16 beds"),
        (4, "Seizure, bed 0"),
        (6, "Ended: Technical faults, 16 beds"),
    ]
    assert "Redis cannot be reached: the monitor." in ward.sent[0][2].text
    assert ward.paging.owed == 0


def test_faults_that_were_over_before_they_could_be_told_are_one_message():
    ward = Timeline()
    ward.failure = "it cannot be reached"
    for stay in ward.stays:
        ward.fault(UNPLUGGED, stay)
    ward.run(6)
    for stay in ward.stays:
        ward.fault(None, stay)
    ward.run(1)

    ward.failure, ward.sent = None, []
    ward.run(120)

    assert [text for _, text in ward.told()] == ["Ended: NOT MONITORING, 16 beds"]


def test_a_gateway_gets_each_beds_alarm_but_a_seizure_still_does_not_wait():
    ward = Timeline(takes_s=2, channel={"hl7": "127.0.0.1:2575"})
    redis_outage(ward, 3)

    ward.seizure()
    ward.run(80)

    assert (4, "Seizure, bed 0") in ward.told()
    assert len(ward.told()) == 1 + 2 * 17


def test_a_message_says_that_its_patient_has_left_or_that_it_was_an_artefact():
    ward = Timeline()
    ward.seizure()
    ward.run(10)

    ward.write(ward.stays[0].revised(at(10), discharged=at(10)), make.review("a", "artefact", 0, 9))
    ward.run(30)

    assert ward.told("doctor")[0] == (30, "Judged an artefact: Seizure, bed 0 (discharged patient)")


def test_an_end_that_was_not_seen_is_not_told_as_an_end():
    ward = Timeline()
    ward.seizure()
    ward.run(5)

    ward.write(ward.ledger.get(Alarm, "a").end(at(5), interrupted=True))
    ward.run(1)

    assert ward.told()[-1] == (5, "Signal lost during: Seizure, bed 0")


def test_a_contact_that_fails_in_a_drill_is_reported_as_a_test_and_later_for_real():
    ward, fields = (
        Timeline(),
        dict.fromkeys(["uid", "name", "type", "source_id", "host", "format"], ""),
    )
    stream = Stream(**fields, rate=256, channel_count=1, origin="drill")
    ward.write(Binding(id="0", stay="0", at=at(0), stream=stream))
    ward.failure = "it cannot be reached"

    origins = []
    for happen in (ward.seizure, lambda: ward.fault(UNPLUGGED, ward.stays[1])):
        happen()
        ward.run(1)
        ward.fault(ward.paging.fault(), "ward", UNDELIVERED)
        origins += map(ward.ledger.origin_of, UNDELIVERED.active(ward.ledger, None))

    assert origins == ["drill", None]
