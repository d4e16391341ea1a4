import mne
import pytest

from ictalwatch.contract.devices import ready_made
from ictalwatch.contract.streams import Stream


def stream(labels):
    count = labels if isinstance(labels, int) else len(labels)
    facts = {"uid": "u", "name": "n", "type": "EEG", "source_id": "s", "host": "h", "rate": 256}
    own = () if isinstance(labels, int) else labels
    return Stream(**facts, channel_count=count, format="float32", labels=own)


def biosemi(banks):
    inputs = [f"{bank}{number}" for bank in banks for number in range(1, 33)]
    return stream(["Trig1", *inputs, *(f"EX{number}" for number in range(1, 9))])


@pytest.mark.parametrize("size", [16, 32, 64])
def test_biosemis_caps_are_those_of_mne(size):
    sent = biosemi("ABCD")

    channels = sent.set_up(ready_made(sent)[f"BioSemi, cap of {size}"]).channels

    expected = mne.channels.make_standard_montage(f"biosemi{size}").ch_names
    assert [one.name for one in channels if one.kind == "eeg"] == expected
    assert (channels[0].kind, channels[1].name) == ("trigger", "Fp1")


@pytest.mark.parametrize(
    ("sent", "counts"),
    [
        (stream(8), [8, 8]),
        (stream(16), [16]),
        (stream(17), [8]),
        (stream(9), []),
        (biosemi("A"), [16, 32]),
        (stream([f"Ch{number}" for number in range(88)]), [32, 63]),
        (stream(["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]), []),
    ],
)
def test_only_caps_that_fit_are_offered_and_each_eeg_label_is_an_electrode(sent, counts):
    caps = (sent.set_up(setup).channels for setup in ready_made(sent).values())
    eeg = [[one for one in channels if one.kind == "eeg"] for channels in caps]

    assert [len({one.electrode for one in cap} - {None}) for cap in eeg] == counts
    assert [len(cap) for cap in eeg] == counts
