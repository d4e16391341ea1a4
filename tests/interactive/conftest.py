import mne
import pytest

from ictalwatch.simulator import Event, Simulator


@pytest.fixture(scope="session")
def patient():
    """Labels, and 110 s at 250 Hz with a seizure from 50 to 70 s."""
    simulator = Simulator(seed=1, rate=250, events=[Event("seizure", 50, 20, gain=1.5)])
    return list(simulator.labels), simulator.read(110 * 250)


@pytest.fixture
def raw(patient):
    labels, samples = patient
    info = mne.create_info(labels, 250, ["ecg" if one == "ECG" else "eeg" for one in labels])
    return mne.io.RawArray(samples * 1e-6, info, verbose="error")
