import pytest

from ictalwatch.contract.text import decode, inert


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_in_any_encoding_and_with_any_line_end(encoding):
    assert decode("Zoë\r\n5 µV\rend\n".encode(encoding)) == "Zoë\n5 µV\nend\n"


def test_a_last_letter_in_a_windows_code_page_is_not_lost():
    assert decode("name\nZoë".encode("cp1252")) == "name\nZoë"


def test_only_cells_that_look_like_formulas_are_made_inert():
    assert [inert(cell) for cell in ("=1+1", " @x", "C3-Pz")] == ["'=1+1", "' @x", "C3-Pz"]


@pytest.mark.parametrize("text", ["file\tsubject\n발작\t°C\n", "file;subject\nÄÖÜ;±5\n", "€,ΑΒΓ\n"])
def test_short_utf_8_is_never_taken_for_another_encoding(text):
    assert decode(text.encode()) == text
