import numpy as np
import pytest

from ictalwatch.contract.units import amplitude_warning, microvolts_per

EEG_UV = np.random.default_rng(0).normal(0, 20, (5, 1000))


@pytest.mark.parametrize(
    ("factor", "spellings"),
    [
        (1, ["uV", "µV", "μV", "UV  ", "microvolts", "micro-volt", "[uV]", "-6", "ÂµV", "\x83ÊV"]),
        (1e3, ["mV", "MV", "millivolts", "-3"]),
        (1e6, ["V", "Volts", "0"]),
        (1e-3, ["nV", "-9"]),
        (0.5, ["0.5uV", "0,5 µV", "500 nV", "5e-7 V"]),
        (None, [None, "", "a.u.", "%", "counts", "3", "0uV", "1-3", "2 mmHg"]),
    ],
)
def test_spellings_of_a_unit_agree(factor, spellings):
    assert [microvolts_per(spelling) for spelling in spellings] == pytest.approx(
        [factor] * len(spellings)
    )


@pytest.mark.parametrize(
    ("scale", "advice"),
    [(1e-6, "--unit V"), (1e-3, "--unit mV"), (1e3, "raw counts"), (1e6, "labelled as volts")],
)
def test_an_implausible_amplitude_names_the_likely_unit(scale, advice):
    assert advice in amplitude_warning(EEG_UV * scale)


def test_offsets_drift_and_dead_leads_are_not_a_wrong_unit():
    block = EEG_UV + 60_000 + np.linspace(0, 20_000, 1000)
    block[:2], block[2], block[3, :50] = 0.1, np.nan, np.inf
    assert amplitude_warning(block) is None
    assert amplitude_warning(np.zeros((3, 100))) is None
    assert amplitude_warning(np.zeros((3, 0))) is None
