import pytest

from tests.packages import install_example, install_faulty


@pytest.fixture(scope="session")
def example_folder(tmp_path_factory):
    return install_example(tmp_path_factory.mktemp("site"))


@pytest.fixture
def example(example_folder, monkeypatch):
    monkeypatch.syspath_prepend(example_folder)
    monkeypatch.setenv("PYTHONPATH", str(example_folder))


@pytest.fixture
def install(tmp_path, monkeypatch):
    return lambda **groups: monkeypatch.syspath_prepend(install_faulty(tmp_path / "site", **groups))
