import numpy as np
import pytest
from scipy import stats

from ictalwatch.errors import UserError
from ictalwatch.studies import study
from tests.signals import joined, pipeline_for
from tests.studies.cohorts import background, rhythm, warned

SECONDS = 33 * 60


def fading_gamma(random):
    """As the tone fades, the high band's spectrum flattens and its entropy rises."""
    tone = rhythm(SECONDS, 256, 80)
    return background(random, SECONDS, 256, 1) + tone * np.linspace(10, 2, len(tone))


def test_a_planted_slope_is_found_in_its_band_and_not_in_the_controls(table, random):
    for index in range(4):
        table.add(f"p{index}", "x", fading_gamma(random), 256, ["T3"], [(32 * 60 + 10, 30)])
        table.add(f"p{index}", "x", background(random, SECONDS, 256, 1), 256, ["T3"])

    result = study("preictal", table.path, table.out, channels="t7")

    low, mid, high = result["bands"]
    assert result["span_min"] == pytest.approx([32, 4])
    assert [span["windows"] for span in result["spans"]] == [105] * 8
    assert (high["rising"], high["controls"]) == (4, "own spans")
    assert max(high["p_holm"], high["control_p_holm"]) < 0.001
    for other in (low, mid):
        assert abs(other["slope_per_min"]["value"]) < high["slope_per_min"]["value"] / 20
    assert result["warnings"] == []
    noise = stats.pearsonr(np.arange(105), random.normal(size=(4000, 105)), axis=1).statistic
    assert result["chance_abs_r"] == pytest.approx(np.abs(noise).mean(), rel=0.04)
    assert "the first 3 of 4 preictal spans" in table.page()
    rows = table.csv("preictal_windows.csv")[:120]
    minutes, entropy = (np.array([float(row[key]) for row in rows]) for key in ("minute", "high"))
    slope = np.polyfit(minutes[:105], entropy[:105], 1)[0]
    assert result["spans"][0]["high_slope"] == pytest.approx(slope)
    assert float(rows[50]["high_mean"]) == pytest.approx(entropy[43:58].mean())


@pytest.mark.usefixtures("undrawn")
def test_the_study_and_the_monitor_agree_on_a_window(table, random):
    eeg = background(random, 100, 256, 1) + 20 * rhythm(100, 256, 50)
    # The monitor's fifth window ends here.
    table.add("p", "x", eeg, 256, ["C3"], [(5 * 4110 / 256, 5)])

    result = study("preictal", table.path, table.out)

    last, live = table.csv("preictal_windows.csv")[-1], pipeline_for(labels=["C3"]).push(eeg)
    for band in ("low", "mid", "high"):
        assert float(last[band]) == pytest.approx(joined(live, f"sen_{band}")[0, 5 * 137], abs=2e-4)
    assert warned(result, "not the paper's span")
    assert warned(result, "No seizure-free span")


def test_too_short_a_lead_in_is_refused_with_a_way_out(table, random):
    table.add("p", "x", background(random, 40, 256), 256, seizures=[(30, 5)])

    with pytest.raises(UserError, match=r"too short.*window=1024"):
        study("preictal", table.path, table.out)
