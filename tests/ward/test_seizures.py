from ictalwatch.ward.seizures import burden, heaviest_hour, stay_seizures
from tests.archive.stays import T0
from tests.ward.records import alarm, at, review


def outline(seizures):
    return [(one.id, one.onset, one.ended, one.verdict) for one in seizures]


def test_reviews_correct_times_remove_artefacts_and_add_missed_seizures():
    alarms = [alarm("a", 100, 130), alarm("b", 200, 230), alarm("c", 300, 330)]
    reviews = [
        review("a", "seizure", 90, 140),
        review("b", "artefact", 200, 230),
        review("m", "seizure", 10, 30, missed=True),
        review("withdrawn", None, 50, 60, missed=True),
    ]

    assert outline(stay_seizures(alarms, reviews)) == [
        ("m", at(10), at(30), "seizure"),
        ("a", at(90), at(140), "seizure"),
        ("c", at(300), at(330), None),
    ]


def test_a_seizure_reviewed_while_it_ran_ends_with_its_alarm():
    found = stay_seizures([alarm("a", 100, 160)], [review("a", "unsure", 95, None)])

    assert outline(found) == [("a", at(95), at(160), "unsure")]


def test_two_rules_on_one_seizure_count_once():
    (seizure,) = stay_seizures([alarm("late", 110, 150), alarm("early", 100, 130)], [])

    assert (seizure.id, seizure.ended, seizure.raised) == ("early", at(150), at(105))


def test_another_alarm_is_a_seizure_only_if_a_review_says_so_and_status_never_is():
    alarms = [alarm(name, 100 * n, 100 * n + 9, seizure=False) for n, name in enumerate("ab")]
    alarms.append(alarm("status", 0, 3600, seizure=False, rule="status_epilepticus"))
    reviews = [review("b", "seizure", 100, 109), review("status", "seizure", 0, 3600)]

    assert [one.id for one in stay_seizures(alarms, reviews)] == ["b"]


def test_burden_is_cut_to_the_span_and_a_running_seizure_counts_to_its_end():
    found = stay_seizures([alarm("a", 0, 100), alarm("b", 3000, 3200), alarm("c", 6000, None)], [])

    assert burden(found, T0 + 60, T0 + 6500) == 40 + 200 + 500
    assert burden(found, T0 + 100, T0 + 3000) == burden(found, T0 + 50, T0 + 50) == 0
    assert heaviest_hour(found, T0, T0 + 6500) == 700
