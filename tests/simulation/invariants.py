"""The monitor's promises, checked at every turn against what the simulation knows to be true."""

import csv
import math
from collections import Counter

from ictalwatch.contract import spans
from ictalwatch.reports.events_tsv import reviewed_tsv
from ictalwatch.ward.paging import message_id
from ictalwatch.ward.records import Acknowledgement, Alarm, Analysed, Delivery, Record, Review
from ictalwatch.ward.stay_records import StayRecords
from tests.simulation.parts import T0
from tests.simulation.ward import ESCALATION_S, REMIND_S, TURN_S

# A clear seizure alarms within this time, and a pause this long makes the next a new danger.
ALARMS_WITHIN_S, NEW_DANGER_S = 25, 36


class Violation(AssertionError):
    pass


class Invariants:
    def __init__(self, ward):
        self._ward, self._since = ward, {}
        self._danger_began = self._danger_seen = self._blinded = -math.inf
        self._unanswered_since = self._last_blind = -math.inf
        self._signal, self._first_seen = [], {}
        self.checked = Counter()  # How often each promise was really put to the test.

    def _lasted(self, name, holds):
        """For how long a condition has held without a break; negative if it does not hold."""
        if not holds:
            self._since.pop(name, None)
            return -1
        return self._ward.clock.time - self._since.setdefault(name, self._ward.clock.time)

    def _require(self, promise, holds):
        self.checked[promise] += 1
        if not holds:
            raise Violation(f"{promise}: broken at {self._ward.clock.time} s")

    def check(self, blinding):
        ward, time, amplifier = self._ward, self._ward.clock.time, self._ward.amplifier
        standby = bool(ward.stay.standby and ward.clock.now() < ward.stay.standby.until)
        self._blinded = time if blinding or time < 5 else self._blinded
        if readable := amplifier.on and not (amplifier.flat or standby or ward.worker_down):
            self._signal[-1:] = spans.merged([*self._signal[-1:], (T0 + time - TURN_S, T0 + time)])
        if amplifier.seizing and readable:
            self._danger_began = (
                time if time - self._danger_seen > NEW_DANGER_S else self._danger_began
            )
            self._danger_seen = time
        # The pause counts from when the detector has let go, which must be soon.
        lingers = not amplifier.seizing and ward.likelihood > 0.2
        self._danger_seen = time if lingers else self._danger_seen
        # A review may have moved an onset into calm EEG, and so taught that as a seizure.
        taught = any(one.verdict == "seizure" for one in ward.ledger.all(Review))
        if (lingering_s := self._lasted("linger", lingers and not (taught or blinding))) >= 0:
            self._require("the detector lets go of a seizure", lingering_s < ALARMS_WITHIN_S)
        awake_s = self._lasted("awake", not ward.server_frozen)
        if awake_s < 0:
            self._since.clear()
            return
        state = ward.views.of(ward.stay).state
        active = [one for one in ward.ledger.open_alarms.values() if one.stay == ward.stay_id]
        blind = [one for one in active if one.rule == "not_monitoring"]
        self._check_seizure(state, [one for one in active if one.seizure and not one.ended])
        if time - self._blinded > 20:
            self._require("sound signal is monitored", state == "monitoring" or awake_s < 4)
            self._require("no false NOT MONITORING", not blind)
        if self._lasted("blind", state not in ("monitoring", "standby")) > 36:
            self._require("blindness alarms", blind)
        if self._lasted("unplugged", not (amplifier.on or standby or ward.worker_down)) > 14:
            self._require("a new fault is a new alarm", [one.cause for one in blind] == ["stream"])
        self._check_answers(blind, state, awake_s)
        self._check_pages(active)

    def _check_seizure(self, state, alarms):
        if (
            self._lasted("seizing", self._ward.amplifier.seizing and state == "monitoring")
            > ALARMS_WITHIN_S
        ):
            self._require("Monitoring means that it alarms", alarms)
            # One alarm may cover two seizures only if it never let go between them.
            newest = max(one.sounded.timestamp() for one in alarms) - T0
            self._require("a new seizure is a new alarm", newest >= self._danger_began)

    def _check_answers(self, blind, state, awake_s):
        ward, time = self._ward, self._ward.clock.time
        for alarm in blind:
            if seen := ward.ledger.get(Acknowledgement, alarm.id):
                self._last_blind = -math.inf
                if state == "not_monitoring" and awake_s > 4:
                    waited = (ward.clock.now() - seen.at).total_seconds()
                    self._require("an acknowledged fault reminds", waited < REMIND_S + 4)
            elif alarm.cause == "stream":
                recurs = time - self._last_blind < 20
                self._unanswered_since = self._unanswered_since if recurs else time
                self._last_blind = time
                overdue = time - self._unanswered_since > ESCALATION_S
                told = self._is_owed_or_told(alarm, "doctor")
                if overdue:
                    self._require("a recurring fault escalates", self._lasted("late", not told) < 2)
                    return
        self._lasted("late", False)

    def _is_owed_or_told(self, alarm, contact):
        return self._ward.ledger.get(Delivery, message_id(alarm.id, contact, "raised")) is not None

    def _check_pages(self, active):
        ward = self._ward
        for alarm in (one for one in active if one.kind == "clinical"):
            first_seen = self._first_seen.setdefault(alarm.id, ward.clock.time)
            if first_seen == ward.clock.time and not ward.ledger.get(Acknowledgement, alarm.id):
                sent = [page for time, page in ward.pages if time == first_seen]
                self._require(
                    "a clinical alarm's page waits for nothing",
                    any(page.alarms[0].id == alarm.id for page in sent),
                )

    def check_burden(self):
        """The tile against the report and the export, and all against the signal that there was."""
        ward, now = self._ward, self._ward.clock.utc()
        bed, heard = ward.views.of(ward.stay), ward.reports.last_heard(ward.stay_id)
        kinds = Record.REGISTRY.values()
        records = [one for kind in kinds for one in ward.ledger.of_stay(kind, ward.stay_id)]
        if heard and heard.analysed:
            records.append(Analysed.of(ward.stay_id, heard.analysed, ward.clock.now()))
        report = StayRecords.gather(records).seizures
        # After heavy loss the signal's time can be a little ahead of the clock.
        rows = csv.DictReader(reviewed_tsv(report, T0, now + 60, None).splitlines(), delimiter="\t")
        exported = [float(row["burden"]) for row in rows if row["eventType"] == "sz"]
        self._require(
            "one story",
            bed.seizures.count == len(report.seizures) == len(exported)
            and abs(bed.seizures.burden_s - report.burden_s()) < 0.01
            and abs(bed.seizures.burden_s - sum(exported)) < 0.1,
        )
        # An alarm's times lag the signal's by a little, and a short dropout counts as analysed.
        signal = spans.merged([(start - 1.5, end + 1.5) for start, end in self._signal], 2)
        seizures = spans.merged(map(report.span_of, report.seizures))
        possible = spans.seconds(spans.common(seizures, signal))
        self._require("unanalysed time is no seizure", bed.seizures.burden_s <= possible + 0.01)
        self._require("analysed time is real", bed.analysed_s <= spans.seconds(signal))
        if any(one.seizure for one in ward.ledger.of_stay(Alarm, ward.stay_id)):
            self._require("an alarm has a burden", bed.seizures.burden_s > 0)
