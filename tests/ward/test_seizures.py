from ictalwatch.ward.records import Gap
from ictalwatch.ward.seizures import SeizureList, stay_seizures
from tests.archive.stays import T0
from tests.ward.records import alarm, at, not_monitoring, review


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


def listed(alarms, *analysed, reviews=(), gaps=()):
    return SeizureList.gather(alarms, reviews, [(T0 + a, T0 + b) for a, b in analysed], gaps)


def test_burden_is_cut_to_the_span_and_a_running_seizure_counts_as_far_as_it_was_analysed():
    alarms = [alarm("a", 0, 100), alarm("b", 3000, 3200), alarm("c", 6000, None)]

    found = listed(alarms, (0, 6500))

    assert found.burden_s(T0 + 60, T0 + 9000) == 40 + 200 + 500
    assert found.burden_s(T0 + 100, T0 + 3000) == found.burden_s(T0 + 50, T0 + 50) == 0
    assert found.heaviest_hour_s(T0, T0 + 6500) == 700
    assert found.unanalysed_s() == 0


def test_time_that_was_not_analysed_is_never_seizure_and_is_given_beside_it():
    missed = review("m", "seizure", 190, 260, missed=True)

    found = listed([alarm("a", 50, 150)], (0, 60), (85, 200), reviews=[missed])

    assert (found.burden_s(), found.unanalysed_s(), found.analysed_s()) == (85, 85, 175)


def test_a_stay_from_before_analysed_time_was_kept_has_the_burden_that_its_alarms_prove():
    gap = Gap(id="g", at=at(0), start=at(70), end=at(80), reason="no signal")
    alarms = [alarm("a", 50, 150), not_monitoring("n", 78, 90, "")]

    assert listed(alarms, gaps=[gap]).burden_s() == 80


def test_a_pattern_verdict_takes_an_alarm_out_of_the_burden():
    reviews = [review("a", "pattern", 100, 130, pattern={"name": "lpds", "side": "Left"})]

    found = SeizureList.gather(
        [alarm("a", 100, 130), alarm("b", 200, 210)], reviews, [(T0, T0 + 300)]
    )

    assert found.burden_s() == 10
    assert str(reviews[0].pattern) == "LPD, left"
