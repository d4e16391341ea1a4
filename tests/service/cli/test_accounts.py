import pytest
from typer.testing import CliRunner

from ictalwatch.errors import UserError
from ictalwatch_service.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("os.umask", lambda mask: 0)

    def invoke(command, password=b"a long enough password\r\n"):
        arguments = [*command.split(), "--data-dir", str(tmp_path / "wrad")]
        return CliRunner().invoke(app, arguments, input=password, catch_exceptions=False).output

    return invoke


def test_a_new_folder_is_named_until_it_has_an_account(run):
    with pytest.raises(UserError, match="not in UTF-8"):
        run("user add ann --role admin", "Zoë's long password".encode("cp1252"))

    assert "wrad is new" in run("user add ann --role admin")
    assert "new" not in run("user add bob --role display")
    assert run("user list").split()[2:] == ["ann", "admin", "bob", "display"]


def test_the_other_commands_say_so_and_make_no_folder(run, tmp_path):
    for command in ("user password a", "user remove a", "token create a", "token revoke a"):
        with pytest.raises(UserError, match="wrad is new"):
            run(command)
    for command in ("user list", "token list"):
        assert "wrad is new" in run(command)

    assert not (tmp_path / "wrad").exists()
