import mne
import numpy as np
import pytest
from scipy import sparse, stats

from ictalwatch.errors import UserError
from ictalwatch.studies import scalp, statistics, study
from ictalwatch.studies.groups.classifier import Classifier
from ictalwatch.studies.groups.clusters import Cluster, ClusterTest
from ictalwatch.studies.groups.spectra import local_entropy, outlying_epochs
from tests.studies.cohorts import CHANNELS, background, rhythm, warned
from tests.tutorials import blocks

PAIRS = scalp.neighbours(CHANNELS)
IS_FIRST = np.arange(16) < 8


def null_spectra(random):
    """Each subject has a spectrum of their own, shared by their channels and epochs."""
    own = np.exp(random.normal(0, 0.3, (16, 1, 1, 40)))
    powers = own * random.gamma(5, size=(16, len(CHANNELS), 2, 40))
    return powers, np.array([local_entropy(power, 13, 28) for power in powers])


def test_the_tutorials_code_studies_only_the_adults(table, random, undrawn, monkeypatch):
    for index, age in enumerate([9, *range(20, 28)]):
        table.add(f"s{index}", "ab"[index % 2], background(random, 32, 250), 250, age=age)
    monkeypatch.chdir(table.folder)
    names = {}

    exec(blocks("studies.md", "python")[0][1], names)

    assert {one["subject"] for one in names["result"]["subjects"]} == {f"s{n}" for n in range(1, 9)}


def test_a_planted_band_and_its_channels_are_found(table, random):
    for index in range(15):
        group = ("Control", "epilepsy", "treated")[index % 3]
        days, eeg = 10 ** (index / 5), background(random, 62, 250)
        eeg[4:] += rhythm(62, 250, 20) * (6 + index / 2) * (group == "treated")
        table.add(f"s{index}", group, eeg, 250, days="" if group == "Control" else days)

    result = study("groups", table.path, table.out)

    assert result["groups"] == ["epilepsy", "treated"]
    assert result["band"] == pytest.approx([15, 25], abs=1.2)
    assert result["common_band"] == pytest.approx([15, 25], abs=1.2)
    assert result["common_channels"] == ["O1", "O2"]
    assert warned(result, "At no frequency does the cluster hold every channel")
    assert result["p"] < 0.025
    assert {"O1", "O2"} <= set(result["clusters"][0]["channels"])
    assert result["clusters"][0]["higher"] == "epilepsy"
    assert set(result["classification"]["subset"]["channels"]) <= {"O1", "O2"}
    assert result["classification"]["subset"]["held_out"]["auc"]["value"] == 1
    assert result["kruskal_wallis"]["p"] < 0.05
    assert result["regression"]["subjects"] == 10
    assert result["regression"]["within_groups"]["slope"]["value"] < 0
    assert warned(result, "too short for a steady estimate")


@pytest.mark.parametrize(
    ("picture", "starts", "channels"),
    [
        # However strong the wider parts are, the band is where every channel takes part.
        ("######## ######## ...##...", range(3, 5), [0, 1, 2]),
        ("######## ######## #..###..", range(3, 6), [0, 1, 2]),
        # No start has every channel, and a stray cell does not narrow the band to itself.
        (".######. .#####.. ...#.... ........", range(1, 6), [0, 1]),
        ("........ ....#... ........", range(4, 5), [1]),
    ],
)
def test_the_band_is_the_range_in_which_all_channels_are_significant(picture, starts, channels):
    cells = np.array([list(row) for row in picture.split()]) == "#"

    block = Cluster(cells, -1.0).common_block(-3.0 * cells)

    assert (block.starts, block.channels.tolist()) == (starts, channels)
    assert block.bins(13) == range(starts[0], starts[-1] + 13)


@pytest.mark.usefixtures("undrawn")
def test_every_fold_takes_the_common_band_and_a_reversed_auc_says_so(table, random):
    for index in range(10):
        eeg = background(random, 42, 100, 2)
        if index % 2 == 0:
            eeg += 40 * rhythm(42, 100, 20)
            eeg[0] += 40 * (rhythm(42, 100, 24) + rhythm(42, 100, 28))
        table.add(f"s{index}", "ab"[index % 2], eeg, 100, ["C3", "C4"])

    result = study("groups", table.path, table.out, permutations=999, cell_p=0.001)

    assert result["band"] == pytest.approx([15, 33], abs=1.2)
    assert result["common_band"] == pytest.approx([15, 25], abs=1.2)
    for row in (result["rank_tests"][0], *result["folds"]):
        assert [row["from_hz"], row["to_hz"]] == pytest.approx([15, 25], abs=1.2)
    in_sample = result["classification"]["cluster"]["in_sample"]
    assert (in_sample["auc"], in_sample["higher"]) == (1, "b")
    assert "1.00 in sample, with b higher (reversed: it is 0.00 for a higher)" in table.page()


def test_clusters_are_those_that_mne_finds(random):
    _, local = null_spectra(random)
    local[IS_FIRST, :3, 5:12] += 0.04
    links = sparse.coo_matrix((np.ones(len(PAIRS)), np.transpose(PAIRS)), shape=(6, 6))
    t, found, _, _ = mne.stats.permutation_cluster_test(
        [local[IS_FIRST], local[~IS_FIRST]],
        threshold=stats.t.isf(0.025, 14),
        n_permutations=2,
        stat_fun=mne.stats.ttest_ind_no_p,
        adjacency=mne.stats.combine_adjacency(links + links.T, 28),
        verbose="error",
    )

    ours = ClusterTest(local, PAIRS, 0.05).clusters(IS_FIRST)

    assert len(ours) > 1
    assert sorted(each.mass for each in ours) == pytest.approx(sorted(t[c].sum() for c in found))


def test_without_an_effect_one_study_in_twenty_is_significant(random):
    significant = []
    for _ in range(400):
        test = ClusterTest(null_spectra(random)[1], PAIRS, 0.05)
        masses = [cluster.mass for cluster in test.clusters(IS_FIRST)]
        significant.append(min(test.p_values(IS_FIRST, masses, 199, random), default=1) <= 0.025)

    assert 0.025 <= np.mean(significant) <= 0.075


def test_without_an_effect_only_the_papers_cross_validation_beats_chance(random):
    leaky, honest = [], []
    for _ in range(40):
        classifier = Classifier(*null_spectra(random), IS_FIRST, PAIRS, 13, 0.05)
        folds = list(statistics.folds(IS_FIRST, 5, random))
        once = [classifier.choose(np.ones(16, bool))] * 5
        for accuracies, choices in (
            (leaky, once),
            (honest, [classifier.choose(~f) for f in folds]),
        ):
            margins = classifier.held_out(folds, choices, "subset")
            accuracies.append(np.mean((margins > 0) == IS_FIRST))

    assert np.mean(honest) == pytest.approx(0.5, abs=0.07)
    assert np.mean(leaky) > 0.65


def test_peaked_and_improbable_epochs_are_rejected(random):
    epochs = random.normal(size=(2, 30, 2048))
    epochs[0, 3, 100] = 12
    epochs[1, 20] *= 2

    assert np.flatnonzero(outlying_epochs(epochs, 3)).tolist() == [3, 20]


@pytest.mark.usefixtures("undrawn")
def test_mixed_rates_unequal_and_flat_channels_are_worked_around_and_named(table, random):
    for index, rate in enumerate([100, 128, 200, 256, 500, 512]):
        eeg = background(random, 32, rate)
        eeg[1] *= index != 2
        table.add(
            f"s{index}", "ab"[index % 2], eeg[: 6 - index // 5], rate, CHANNELS[: 6 - index // 5]
        )

    result = study("groups", table.path, table.out, permutations=99)

    assert {row["channel"] for row in result["channels"]} == {"F3", "C3", "C4", "O1"}
    for words in ("unequal channels", "s2: F4 is flat", "different rates", "too few subjects"):
        assert warned(result, words)


@pytest.mark.usefixtures("undrawn")
def test_one_unnamed_channel_is_enough_and_the_seed_fixes_the_result(table, random):
    for index in range(8):
        table.add(f"s{index}", "ab"[index % 2], background(random, 32, 100, 1), 100, ["X"])

    first, again, other = (study("groups", table.path, table.out, seed=s) for s in (1, 1, 2))

    assert first == again
    assert first["p"] != other["p"]
    assert warned(first, "no neighbours")


@pytest.mark.parametrize(
    ("subjects", "seconds", "words"),
    [
        ("abcd", 30, "Too few subjects"),
        ("abcdef", 15, "too short"),
        ("aabbcc", 30, "use treatment"),
    ],
)
def test_unfit_cohorts_are_refused_with_the_reason(table, random, subjects, seconds, words):
    for index, subject in enumerate(subjects):
        table.add(subject, "xy"[index % 2], background(random, seconds, 100), 100)

    with pytest.raises(UserError, match=words):
        study("groups", table.path, table.out)
