import pytest

from tests.tutorials import ROOT, blocks, follow

pytestmark = pytest.mark.xdist_group("plugins")

PAGE = "extending.md"


def test_the_tutorial_shows_the_examples_own_code():
    files = (ROOT / "examples" / "my_ideas").glob("*.*")
    source = "".join(file.read_text() for file in files)

    for _, code in blocks(PAGE, "python", "toml"):
        assert code in source or code.startswith("# ")


def test_the_tutorial_works_as_printed(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    follow(PAGE)
