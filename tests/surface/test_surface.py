"""A program written against a release keeps working. Add a list for each release; edit none."""

from pathlib import Path

import pytest

from ictalwatch_service.web.app import create_app
from tests.surface.describe import DEMAND, surface


@pytest.fixture(scope="module")
def present():
    return surface(create_app)


@pytest.fixture(params=["d7036ff"])
def released(request):
    return set(Path(__file__).with_name(f"{request.param}.txt").read_text().splitlines())


def test_every_released_route_flag_setting_and_argument_is_still_there(released, present):
    assert sorted(fact for fact in released - present if f" {DEMAND} " not in fact) == []


def test_nothing_that_was_released_requires_more_than_it_did(released, present):
    demands = (fact.partition(f" {DEMAND} ") for fact in present - released)
    subjects = released | {"setting"}

    assert [
        "".join(demand)
        for demand in demands
        if demand[1] and demand[0].removesuffix(" body") in subjects
    ] == []
