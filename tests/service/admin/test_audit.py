from ictalwatch.contract.analysis import Analysis, Rule
from ictalwatch.ward.montages import Montage
from ictalwatch.ward.records import Account, Patient, Ward
from ictalwatch_service.admin.audit import entries
from tests.ward.records import acknowledgement, alarm, at, review, stay


def story(*records):
    """Oldest first. Each version comes twice and out of order, as it may from the journals."""
    return [
        (one.action, {".".join(change.path): (change.was, change.now) for change in one.changes})
        for one in reversed(entries([*reversed(records), *records]))
    ]


def test_a_password_reset_is_told_from_a_new_account_and_a_new_role():
    added = Account(id="ann", at=at(0), name="Ann", role="display", password_hash="secret-1")
    reset = added.revised(at(1), password_hash="secret-2")
    promoted = reset.revised(at(2), role="admin")
    removed = promoted.revised(at(3), removed=True, password_hash="")
    again = removed.revised(at(4), removed=False, password_hash="secret-3")
    versions = added, reset, promoted, removed, again

    assert story(*versions) == [
        ("set account", {"role": (None, "display")}),
        ("reset password", {}),
        ("change role", {"role": ("display", "admin")}),
        ("remove account", {"role": ("admin", None)}),
        ("set account", {"role": (None, "admin")}),
    ]
    assert "secret" not in "".join(one.model_dump_json() for one in entries(versions))


def test_a_review_names_its_alarm_and_only_what_it_changed():
    judged = review("a", "seizure", 10, 50)
    corrected = judged.revised(at(90), verdict="artefact", onset=at(12))
    records = stay(), alarm("a", 10, 50), judged, acknowledgement("a", 20), corrected

    assert story(*records)[1:] == [
        ("review", {"verdict": (None, "seizure")}),
        ("acknowledge", {}),
        (
            "review",
            {
                "verdict": ("seizure", "artefact"),
                "onset": ("2027-01-15T08:00:10Z", "2027-01-15T08:00:12Z"),
            },
        ),
    ]
    assert {(one.bed, one.alarm.title, one.alarm.onset) for one in entries(records)[:3]} == {
        ("ICU 7", "Seizure", at(10))
    }


def test_a_patients_first_rules_are_compared_with_the_wards_of_that_time():
    def rules(level):
        return (Rule.model_validate({"preset": "seizure", "level": level, "release": 0.2}),)

    first = Ward(at=at(-10), analysis=Analysis(rules=rules(0.6)))
    later = first.revised(at(30), analysis=Analysis(rules=rules(0.7)))
    changed = stay().revised(at(10), rules=rules(0.8))
    renamed = changed.revised(at(20), patient=Patient(name="Zoe", id="MRN 4711"))

    assert story(first, stay(), changed, renamed, later)[2:] == [
        (
            "change rules",
            {"rules_of": ("the ward", "this patient"), "rules.seizure.level": (0.6, 0.8)},
        ),
        ("change patient", {"patient.name": ("Zoë Müller 王", "Zoe")}),
        ("change settings", {"analysis.rules.seizure.level": (0.6, 0.7)}),
    ]


def test_a_montage_says_which_rows_changed():
    made = Montage(id="m", at=at(0), name="Mine", owner="Ann", rows=[{"signal": "T7"}])
    rows = Montage(**{**dict(made), "rows": [{"signal": "T7", "reference": "Cz", "gain": 2}]}).rows

    assert story(made, made.revised(at(1), rows=rows))[1] == (
        "change montage",
        {"channels": (["T7"], ["T7-Cz ×2"])},
    )
