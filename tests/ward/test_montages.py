import pytest

from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.montages import MOST_OF_ONE_OWNER, Montage, check_room, visible_to
from ictalwatch.ward.records import parse
from tests.ward.records import at

STORED = (
    b'{"type":"montage","id":"m","stay":null,"revision":1,"at":"2027-01-15T08:00:00Z","by":"Ann",'
    b'"name":"Temporal","rows":[{"signal":"T7","reference":"Cz","gain":2.0}],"owner":"Ann",'
    b'"shared":true,"removed":false}'
)


def montage(name, owner, **fields):
    fields = {"id": f"{owner} {name}", "rows": [{"signal": "Cz"}], **fields}
    return Montage(at=at(0), name=name, owner=owner, **fields)


KEPT = [
    montage("Ann's own", "Ann"),
    montage("Bob's own", "Bob"),
    montage("Für alle", "Bob", shared=True),
    montage("Gone", "Ann", removed=True),
]


def test_a_journal_line_of_this_release_opens():
    assert [str(row) for row in parse(STORED).rows] == ["T7-Cz ×2"]


def test_a_reader_sees_their_own_and_the_shared():
    assert [one.name for one in visible_to("Ann", KEPT)] == ["Ann's own", "Für alle"]


@pytest.mark.parametrize(
    ("name", "shared"), [(" ANN'S\u00a0 own ", False), ("fu\u0308r alle", True)]
)
def test_a_name_that_looks_like_another_is_refused(name, shared):
    with pytest.raises(Conflict, match="Choose another name"):
        check_room(montage(name, "Ann", shared=shared), KEPT)


def test_one_person_cannot_fill_the_journal_but_can_still_edit():
    full = [montage(str(number), "Ann") for number in range(MOST_OF_ONE_OWNER)]

    check_room(full[0], full)
    with pytest.raises(Conflict, match="Delete one first"):
        check_room(montage("More", "Ann"), full)
