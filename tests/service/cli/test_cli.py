import csv
import subprocess
import sys

import pytest

from tests.harness import run, write_edf
from tests.signals import noise, with_rhythm


def test_help_imports_nothing_heavy():
    code = "import sys, ictalwatch_service.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout

    assert "typer" in loaded.split()
    assert not {"numpy", "numba", "fastapi", "pylsl", "pydantic"} & set(loaded.split())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("analyze missing.edf --out out", "does not exist"),
        ("analyze a.edf --out a.edf", "Cannot write"),
        ("analyze a.edf --out out --config missing.toml", "settings file"),
        ("replay a.edf --speed 0", "--speed"),
        ("replay a.edf --start 99", "lasts 5 s"),
        ("serve --replay a.edf --replay a.edf --data-dir d", "Two beds"),
        ("serve --host 0.0.0.0 --data-dir d", "Refusing to listen"),
        ("serve --data-dir a.edf", "data folder"),
        ("worker --data-dir d", "--redis"),
        ("web --redis localhost:6379 --data-dir d", "redis://"),
    ],
)
def test_a_mistake_exits_with_2_and_a_message(tmp_path, arguments, words):
    write_edf(tmp_path / "a.edf", noise(5))

    result = run(*arguments.split(), cwd=tmp_path)

    assert result.returncode == 2
    assert words in result.stderr
    assert "Traceback" not in result.stderr


def test_analyze_writes_both_tables_and_can_thin_the_measures(tmp_path):
    write_edf(tmp_path / "a.edf", with_rhythm(noise(60), 30, 45))
    (tmp_path / "s.toml").write_text('rules = ["apen_drop"]')

    def table(name, **dialect):
        with (tmp_path / name).open() as file:
            return list(csv.DictReader(file, **dialect))

    for options in (["--out=all"], ["--out=thin", "--every=1"]):
        run("analyze", "a.edf", "--config=s.toml", *options, cwd=tmp_path)
    rows, thin = table("all/measures.csv"), table("thin/measures.csv")
    (event,) = table("all/events.tsv", delimiter="\t")

    named = "time channel apen sampen pe1 pe2 pe3 pe4 pe5 renyi components svd"
    assert list(rows[0])[:12] == named.split()
    assert len(rows) == 4 * 60 * 256 // 30
    assert thin == [row for index, row in enumerate(rows) if index // 4 % 9 == 8]
    assert float(event["onset"]) == pytest.approx(30, abs=1)
    assert float(event["raised"]) == pytest.approx(35, abs=1)
