import numpy as np
import pytest

from tests.recordings.damage import is_read, samples

SAMPLES = samples()
PIECES = [
    b"\xff" * 4,
    b"\0" * 4,
    b"\xff\xff\xff\x7f",
    b"1e999",
    b"nan",
    b'"',
    b"\n",
    b",",
    b"-",
    b"9" * 30,
]


def damaged(clean, rng):
    data = bytearray(clean)
    for _ in range(rng.integers(1, 3)):
        # Headers come first, and deserve most of the damage.
        at, how = int(len(data) * rng.random() ** 2), rng.integers(6)
        piece = PIECES[rng.integers(len(PIECES))]
        if how == 0:
            del data[len(data) - at :]
        elif how == 1:
            parts = bytes(data[at:]).split(b"\n")
            data[at:] = b"\n".join(parts[index] for index in rng.permutation(len(parts)))
        elif how == 2:
            data[at : at + 4] = rng.bytes(rng.integers(6))
        elif how == 3:
            data[at : at + 1] = rng.bytes(1)
        else:
            data[at : at + len(piece)] = piece
    return bytes(data)


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_shuffled_or_altered_file_gives_a_result_or_a_clear_error(save, name):
    assert is_read(save(SAMPLES[name], name))
    rng = np.random.default_rng(0)
    tries = 6 if name.endswith(".mat") else 120  # Each of those starts a process.
    outcomes = [is_read(save(damaged(SAMPLES[name], rng), name)) for _ in range(tries)]
    assert False in outcomes
    assert True in outcomes or name.endswith(".mat")
