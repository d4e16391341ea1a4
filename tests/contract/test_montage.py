import math

import pytest

from ictalwatch.contract.montage import LONGITUDINAL, POSITIONS, TRANSVERSE, mirror


@pytest.mark.parametrize("montage", [LONGITUDINAL, TRANSVERSE])
def test_a_montage_joins_neighbours_among_nineteen_electrodes(montage):
    assert len(set(montage)) == 18
    assert len({electrode for pair in montage for electrode in pair}) == 19
    assert all(0.3 < math.dist(POSITIONS[a], POSITIONS[b]) < 0.55 for a, b in montage)


def test_landmarks_are_where_the_ten_percent_steps_put_them():
    expected = {"Cz": (0, 0), "Fz": (0, 0.4), "Oz": (0, -0.8), "C3": (-0.4, 0), "T8": (0.8, 0)}
    assert {name: POSITIONS[name] for name in expected} == expected


@pytest.mark.parametrize(("inner", "middle", "outer"), [("Fz", "F3", "F7"), ("Pz", "P4", "P8")])
def test_an_electrode_lies_halfway_along_its_row(inner, middle, outer):
    to_inner, to_outer = (math.dist(POSITIONS[middle], POSITIONS[end]) for end in (inner, outer))
    assert to_inner == pytest.approx(to_outer, abs=1e-5)


def test_mirror_reflects_every_electrode():
    assert [mirror(name) for name in ("Fp1", "FT10", "Cz")] == ["Fp2", "FT9", "Cz"]
    assert all(POSITIONS[mirror(name)] == (-x, y) for name, (x, y) in POSITIONS.items())
