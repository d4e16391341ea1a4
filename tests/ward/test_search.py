"""The pages search what they have loaded by the same rules, and are held to the same names."""

import json
from pathlib import Path

import pytest

from ictalwatch.ward.search import searchable, words_of
from tests.ward import records as make

NAMES = json.loads(Path(__file__).with_name("names.json").read_bytes())


@pytest.mark.parametrize("texts", NAMES)
def test_a_name_is_found_however_it_is_typed(texts):
    bed, name, id = texts.split("|")
    text = searchable(make.stay(name, id).model_copy(update={"bed": bed}))
    queries = NAMES[texts]["found"] + NAMES[texts]["not"]

    found = [one for one in queries if all(word in text for word in words_of(one))]

    assert found == NAMES[texts]["found"]
