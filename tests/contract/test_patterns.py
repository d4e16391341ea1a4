import pytest

from ictalwatch.contract.patterns import Pattern


@pytest.mark.parametrize(
    ("fields", "refusal"),
    [
        ({"name": "GPD", "side": "left"}, "choose LPD"),
        ({"name": "LRDA", "frequency_hz": 6}, "at most 4 Hz"),
        ({"name": "birds", "frequency_hz": 2}, "faster than 4 Hz"),
        ({"name": "PLED"}, "LPD"),
    ],
)
def test_a_pattern_that_cannot_exist_is_refused(fields, refusal):
    with pytest.raises(ValueError, match=refusal):
        Pattern(**fields)


def test_the_detectors_findings_are_read_as_patterns():
    found = Pattern.in_finding("Lateralised periodic discharges (LPD), right, 1.2 Hz, continued")

    assert str(found) == "LPD, right, 1.2 Hz"
    assert Pattern.in_finding("Spike-and-wave, 3.0 Hz") is None
