import numpy as np
import pytest

from ictalwatch import entropy, read
from ictalwatch.errors import UserError
from ictalwatch.studies import signals, study
from tests.studies.cohorts import background, rhythm, warned


def test_a_planted_seizure_lowers_apen_and_its_first_channel_ranks_first(table, random):
    for index in range(4):
        table.add(f"c{index}", "healthy", background(random, 20, 200), 200)
        eeg = background(random, 60, 200)
        eeg[3] += 200 * rhythm(60, 200, 3, 30, 55)
        eeg[[0, 1, 2, 4]] += 200 * rhythm(60, 200, 3, 36, 55)
        marks = [(30, None, "Seizure onset"), (55, None, "sz end")] if index else [(30, 25, "sz")]
        table.add(f"p{index}", "epileptic", eeg, 200, notes=marks)

    result = study("apen", table.path, table.out)

    assert result["groups"] == ["epileptic", "healthy"]
    assert [test["auc"]["value"] for test in result["tests"]] == [1, 1]
    assert result["tests"][0]["held_out_specificity"]["value"] == 1
    assert result["seizure_change"]["lower"] == 4
    ranking = [row for row in result["ranking"] if row["subject"] == "p0"]
    assert (ranking[0]["channel"], ranking[-1]["channel"]) == ("C4", "O2")
    assert ranking[0]["latency_s"] == pytest.approx(0, abs=1.5)
    assert ranking[1]["latency_s"] == pytest.approx(6, abs=1.5)


@pytest.mark.usefixtures("undrawn")
def test_an_epoch_is_the_mean_of_17_windows_in_730_samples(table, random):
    table.add("only", "control", background(random, 9, 256, 1), 256, ["F8"])
    eeg = read(table.folder / "r0.edf").samples()
    filtered = signals.zero_phase((0.1, 50))(eeg - eeg.mean(), 256)[0]
    windows = [filtered[730 + 30 * index :][:250] for index in range(17)]

    result = study("apen", table.path, table.out)

    second = table.csv("apen_epochs.csv")[1]
    assert float(second["apen"]) == pytest.approx(np.mean(entropy.approximate(windows)))
    assert warned(result, "one group")


def test_a_recording_shorter_than_an_epoch_is_named(table, random):
    table.add("brief", "control", background(random, 2, 256), 256)

    with pytest.raises(UserError, match=r"line 2: .* brief is too short"):
        study("apen", table.path, table.out)
