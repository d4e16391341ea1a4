import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ictalwatch.contract.channels import choose_channels, describe_channels, rows_named
from ictalwatch.contract.montage import LONGITUDINAL, POSITIONS, TRANSVERSE
from ictalwatch.errors import UserError
from tests.contract.montages import SYSTEMS, TEN_TWENTY, each, words


@pytest.mark.parametrize(
    ("label", "name", "electrode", "reference", "side"),
    [
        ("EEG Fp1-REF", "Fp1", "Fp1", None, "left"),
        ("fp1-le", "Fp1", "Fp1", None, "left"),
        ("EEG C3 - Pz", "C3-Pz", "C3", "Pz", "left"),
        ("T3", "T7", "T7", None, "left"),
        ("FP1-F7", "Fp1-F7", "Fp1", "F7", "left"),
        ("T4-T6", "T8-P8", "T8", "P8", "right"),
        ("T8-P8-1", "T8-P8", "T8", "P8", "right"),
        ("FZCZ", "Fz-Cz", "Fz", "Cz", "midline"),
        ("O1-O2", "O1-O2", "O1", "O2", "midline"),
        ("Cz-C4", "Cz-C4", "Cz", "C4", "right"),
        ("C4:M1", "C4", "C4", None, "right"),
        ("C3A2", "C3", "C3", None, "left"),
        ("C3-GND", "C3", "C3", None, "left"),
        ("Fc5.", "FC5", "FC5", None, "left"),
        ("EEG.AF3", "AF3", "AF3", None, "left"),
        ("EEGFp2_avg", "Fp2", "Fp2", None, "right"),
        ("POL TP10 (uV)\x00", "TP10", "TP10", None, "right"),
        ("POL LAH3-Ref", "LAH3", None, None, None),
        ("RAW_TP9", "TP9", "TP9", None, "left"),
        ("EEG 001", "EEG 001", None, None, None),
        ("EXG Channel 0", "EXG Channel 0", None, None, None),
        ("sine 8 Hz", "sine 8 Hz", None, None, None),
    ],
)
def test_eeg_labels_get_canonical_names(label, name, electrode, reference, side):
    (channel,) = describe_channels([label])
    assert (channel.label, channel.kind, channel.name) == (label, "eeg", name)
    assert (channel.electrode, channel.reference, channel.side) == (electrode, reference, side)


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("ecg", ["ECG", "EEG EKG1-REF", "ekg ekg", "ECG V2"]),
        ("eog", ["VEOG", "EOG Fp1-A2", "LOC-A2", "EEG ROC-REF"]),
        ("emg", ["EMG", "Chin1-Chin2", "Leg L"]),
        ("spo2", ["SpO2", "SaO2", "Pleth"]),
        ("motion", ["Accel Channel 0", "GYROX", "acc_z"]),
        ("trigger", ["Status", "STI 014", "PHOTIC-REF", "MK", "MarkerValueInt"]),
        ("other", ["Resp oro-nasal", "HR", "Pulse", "EXG3", "Right AUX", "POL DC01", "HSI_TP9"]),
    ],
)
def test_other_signals_are_not_eeg_even_when_declared_so(kind, labels):
    _, *channels = describe_channels(["Cz", *labels], ["EEG"] * (len(labels) + 1))
    assert [(c.kind, c.electrode) for c in channels] == [(kind, None)] * len(labels)


def test_a_declared_type_decides_where_the_label_does_not():
    channels = describe_channels(["Fp1", "X1", "X2", "X3"], ["eog", "misc", "AgAgCl electrode"])
    assert [channel.kind for channel in channels] == ["eog", "other", "eeg", "eeg"]


def test_missing_labels_are_numbered_and_get_no_electrode():
    channels = describe_channels([None, "", "  "])
    assert [(c.name, c.electrode) for c in channels] == [(f"Ch{n}", None) for n in (1, 2, 3)]


def test_duplicates_get_unique_names():
    assert [c.name for c in describe_channels(["T3", "T7", "t7"])] == ["T7", "T7#2", "T7#3"]


def test_numbered_contacts_are_not_mistaken_for_scalp_places():
    labels = [f"{row}{number}" for row in "AC" for number in range(1, 13)]
    assert {channel.electrode for channel in describe_channels(labels)} == {None}


def test_a_whole_cap_keeps_its_names():
    assert [c.electrode for c in describe_channels([n.upper() for n in POSITIONS])] == [*POSITIONS]


def test_a_zero_is_the_letter_o_only_among_electrodes():
    assert describe_channels(["P3", "01"])[1].name == "O1"
    assert describe_channels(["01", "02"])[0].name == "01"


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.none() | st.text("EGFpz12 -.#(é\x00", max_size=10), max_size=8))
def test_any_labels_give_one_unique_name_each(labels):
    assert len({channel.name for channel in describe_channels(labels)} - {""}) == len(labels)


def eeg_of(channels):
    return [channel.name for channel in channels if channel.kind == "eeg"]


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_eeg_of_real_systems_is_told_from_their_other_inputs(system):
    eeg, others = SYSTEMS[system]
    channels = describe_channels(eeg + others)
    assert [channel.label for channel in channels if channel.kind == "eeg"] == eeg
    assert [channel.label for channel in channels if channel.reason] == others
    assert eeg_of(describe_channels([channel.name for channel in channels])) == eeg_of(channels)


@pytest.mark.parametrize("system", ["Natus", "Natus, newborn", "Natus, two pairs", "TUH"])
def test_spare_inputs_take_no_electrode_its_place(system):
    eeg, others = SYSTEMS[system]
    assert describe_channels(eeg + others)[: len(eeg)] == describe_channels(eeg)
    assert all(channel.electrode for channel in describe_channels(eeg))


def test_shafts_named_like_scalp_rows_get_no_place_on_the_scalp():
    eeg, _ = SYSTEMS["shafts named like scalp rows"]
    assert [(c.name, c.electrode) for c in describe_channels(eeg)] == [(n, None) for n in eeg]


@pytest.mark.parametrize(
    "kind", words("VEOG TRIG PD EYEGAZE MISC SYSCLOCK ADC DAC REF TEMP MEGGRADAXIAL MAGN ORNT")
)
def test_the_other_types_of_bids_are_not_eeg(kind):
    assert eeg_of(describe_channels(["a", "b"], ["EEG", kind])) == ["a"]


def test_a_declared_contact_is_eeg_beside_a_scalp_montage():
    channels = describe_channels(["T7", "odd", *TEN_TWENTY[:4]], ["SEEG", "ECOG"])
    assert [(c.kind, c.electrode) for c in channels[:2]] == [("eeg", None)] * 2


@pytest.mark.parametrize("reference", ["Cz", "FCz", "Fpz"])
def test_a_reference_that_the_labels_share_is_referential(reference):
    names = [name for name in TEN_TWENTY if name != reference]
    channels = describe_channels([*each(f"EEG {{}}-{reference}", names), "T1-T2"])
    assert [(c.name, c.reference) for c in channels[:-1]] == [
        (c.name, None) for c in describe_channels(names)
    ]
    assert channels[-1].reference == "T2"
    assert rows_named(f"T7-{reference}", channels) == rows_named("t3", channels) == [12]


@pytest.mark.parametrize("pairs", [LONGITUDINAL, TRANSVERSE, [("C3", "Cz"), ("C4", "Cz")]])
def test_a_bipolar_montage_stays_bipolar(pairs):
    channels = describe_channels(list(map("-".join, pairs)))
    assert [(c.electrode, c.reference) for c in channels] == list(pairs)


CART = ["Trig1", "A1", "A2", "A3", "A4", "EX1"]


@pytest.mark.parametrize(
    ("choice", "eeg"),
    [
        ({}, ["A1", "A2", "A3", "A4"]),
        ({"labels": ["-", "Fp1", "T3", "-", "ECG", "O1"]}, ["Fp1", "T7", "O1"]),
        ({"labels": ["Fp1", "Fp2", "C3", "C4"]}, ["Fp1", "Fp2", "C3", "C4"]),
        ({"channels": ["ex1", "A3"]}, ["A3", "EX1"]),
        ({"labels": ["Fp1", "Fp2", "T3", "T4"], "channels": ["T3", "A1"]}, ["Fp1", "T7"]),
    ],
)
def test_a_person_can_name_and_choose(choice, eeg):
    channels = choose_channels(CART, ["EEG"] * 5 + ["AUX"], **choice)
    assert eeg_of(channels) == eeg
    assert [channel.label for channel in channels] == CART
    assert all(bool(c.reason) == (c.kind != "eeg") for c in channels)
    assert all(c.kind == "eeg" for c in channels if c.electrode)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [({"labels": ["C3"]}, "1 labels for 6 signals.*Trig1, A1"), ({"channels": ["Oz"]}, "'Oz'.*A1")],
)
def test_a_choice_that_does_not_fit_lists_the_signals(choice, cause):
    with pytest.raises(UserError, match=cause):
        choose_channels(CART, **choice)
