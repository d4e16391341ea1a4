import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from ictalwatch.studies import scalp, statistics


def test_holm_steps_down_and_skips_what_was_not_tested():
    corrected = statistics.holm([0.04, np.nan, 0.01, 0.03, 0.6])

    np.testing.assert_allclose(corrected, [0.09, np.nan, 0.04, 0.09, 0.6])


def test_auc_counts_ties_as_scikit_learn_does(random):
    higher, lower = random.integers(1, 6, 20), random.integers(0, 5, 15)

    expected = roc_auc_score(np.arange(35) < 20, np.r_[higher, lower])
    assert statistics.auc(higher, lower) == pytest.approx(expected)


def test_the_t_test_and_its_interval_are_scipys(random):
    values = random.normal(-0.5, 1, 7)

    mean, p = statistics.mean_against_zero([*values, np.nan])

    test = stats.ttest_1samp(values, 0)
    assert (*mean, p) == pytest.approx((values.mean(), *test.confidence_interval(), test.pvalue))


def test_subject_means_keep_false_positives_near_5_percent_where_epochs_do_not(random):
    subjects = np.repeat(list("abcdefgh"), 10).tolist()
    by_epoch, by_subject = [], []
    for _ in range(600):
        values = np.repeat(random.normal(size=8), 10) + random.normal(size=80)
        means = list(statistics.means_by(subjects, values).values())
        by_epoch.append(statistics.mean_against_zero(values)[1] < 0.05)
        by_subject.append(statistics.mean_against_zero(means)[1] < 0.05)

    assert 0.03 <= np.mean(by_subject) <= 0.07 < 0.25 < np.mean(by_epoch)


def test_the_threshold_parts_the_groups_whichever_is_higher():
    values, is_first = np.array([1.0, 2, 5, 7]), np.array([True, True, False, False])

    assert statistics.best_threshold(values, is_first) == (3.5, -1)
    assert statistics.best_threshold(values, ~is_first) == (3.5, 1)


def test_the_10_20_electrodes_fill_the_papers_thirteen_regions():
    names = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905

    regions = {name: [names[row] for row in rows] for name, rows in scalp.regions(names).items()}
    beside_cz = {names[a + b - 9] for a, b in scalp.neighbours(names) if 9 in (a, b)}

    assert len(regions) == 13
    assert regions["Left temporal"] == ["T7", "P7"]
    assert regions["Right frontal"] == ["F4", "F8"]
    assert {"Fz", "C3", "C4", "Pz"} <= beside_cz <= {"Fz", "C3", "C4", "Pz", "F3", "F4", "P3", "P4"}


def test_electrodes_in_a_row_are_still_neighbours():
    assert {(0, 1), (1, 2), (2, 3)} <= set(scalp.neighbours(["Fz", "Cz", "Pz", "Oz"]))
