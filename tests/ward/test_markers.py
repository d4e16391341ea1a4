import pytest

from ictalwatch.ward.markers import event_in


@pytest.mark.parametrize(
    ("marker", "event"),
    [
        ("drug: lorazepam 2 mg", ("drug", "lorazepam 2 mg")),
        (" DRUG\xa0:\tlorazepam\r\n", ("drug", "lorazepam")),
        ("Care:suction", ("care", "suction")),
        ("seizure_seen", ("seizure_seen", "")),
        ("drugs checked", ("marker", "drugs checked")),
        ("x" * 300, ("marker", "x" * 200)),
    ],
)
def test_a_marker_names_its_event(marker, event):
    assert event_in(marker) == event
