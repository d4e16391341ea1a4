import pytest
from matplotlib import pyplot

from tests.tutorials import follow


@pytest.mark.filterwarnings("ignore:Not analysed, because marked bad")
def test_the_tutorial_works_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    follow("python.md")

    pyplot.close("all")
    assert (tmp_path / "overview.png").read_bytes().startswith(b"\x89PNG")
