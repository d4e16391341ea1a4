import doctest

import pytest

import ictalwatch
from ictalwatch.interactive.results import Results

# The others have tests of their own, or nothing to run.
NAMES = sorted(set(ictalwatch.__all__) - {"UserError", "entropy", "study"})


@pytest.mark.parametrize("public", [*(getattr(ictalwatch, name) for name in NAMES), Results])
def test_every_public_name_has_an_example_that_holds(public):
    runner = doctest.DocTestRunner()

    for examples in doctest.DocTestFinder().find(public, globs={}):
        runner.run(examples)

    assert runner.tries
    assert not runner.failures
