import pytest

from ictalwatch.contract.streams import Source
from ictalwatch.ward import admissions
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Alarm, Patient
from tests.archive.stays import T0
from tests.ward import records as make
from tests.ward.records import at


def admit(ledger, bed, id=""):
    source = Source(stream=f"cart of {bed}")
    return admissions.admit(ledger, "ward", bed, source, at(0), "nurse", patient=Patient(id=id))


@pytest.mark.parametrize("bed", ["icu 1", "ICU  1"])
def test_a_bed_is_one_bed_however_it_is_typed(bed):
    with pytest.raises(Conflict, match="Bed ICU 1 is occupied"):
        admit(Ledger.of(admit(Ledger(), "ICU 1")), bed)


def test_one_patient_cannot_lie_in_two_beds_but_many_may_have_no_id():
    ledger = Ledger.of([*admit(Ledger(), "1", "ab 7"), *admit(Ledger(), "2")])

    assert admit(ledger, "3")[0].bed == "3"
    with pytest.raises(Conflict, match="is in bed 1"):
        admit(ledger, "3", "AB 7")


def test_two_servers_make_one_stay_and_an_erased_stays_id_is_never_given_again():
    (erased, use), (twin, _) = admit(Ledger(), "1"), admit(Ledger(), "1")

    assert erased.id == twin.id != admit(Ledger.of([use]), "1")[0].id


def test_a_discharge_ends_a_fast_replays_seizure_in_the_signals_own_time():
    ledger = Ledger.of([stay := make.stay(), make.alarm("a", 500, None)])

    records = admissions.discharge(ledger, stay, at(20), "nurse", (T0 + 2, T0 + 560))

    alarm = Ledger.of(records).get(Alarm, "a")
    assert (alarm.ended, alarm.interrupted) == (at(560), True)


def test_new_labels_in_the_settings_correct_the_stay_and_a_new_stream_starts_another():
    ledger, cart = Ledger(), Source(stream="cart")

    def ensure(source):
        for record in admissions.ensure(ledger, "ward", "1", source, at(0)):
            ledger.apply(record)
        return ledger.stay_in("1")

    first = ensure(cart)
    ledger.apply(first.revised(at(0), source=Source(stream="cart", source_id="A", unit="V")))
    assert ensure(cart).source.unit == "V", "a restart must not undo a correction on the page"
    second = ensure(Source(stream="cart", labels="F3,F4"))
    assert (second.id, second.source.source_id, second.source.labels) == (
        first.id,
        "A",
        ("F3", "F4"),
    )
    ledger.apply(second.revised(at(0), source=Source(stream="spare")))
    assert ensure(Source(stream="cart", unit="mV")).source == Source(stream="spare")
    assert ensure(Source(stream="other")).id != first.id


def test_a_replay_from_the_command_line_does_not_replace_a_named_patient():
    stay, use = admissions.ensure(Ledger(), "ward", "1", Source(stream="cart"), at(0))
    named = Ledger.of([stay.revised(at(0), patient=Patient(id="4711")), use])
    replay = ("ward", "1", Source(stream="1"), at(1), True)

    assert admissions.ensure(Ledger.of([stay, use]), *replay)[0].discharged
    with pytest.raises(Conflict, match="named patient"):
        admissions.ensure(named, *replay)
