import os

import pytest

from ictalwatch.errors import UserError
from ictalwatch_workers import lsl_config


def test_loopback_settings_are_loaded_when_asked_for(monkeypatch):
    monkeypatch.delenv("LSLAPICFG")

    assert not lsl_config.choose(loopback=False)
    assert "LSLAPICFG" not in os.environ
    assert lsl_config.choose(loopback=True)
    assert os.environ["LSLAPICFG"] == str(lsl_config.LOOPBACK)


def test_missing_loopback_settings_are_an_error(monkeypatch, tmp_path):
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setattr(lsl_config, "LOOPBACK", tmp_path / "gone.cfg")

    with pytest.raises(UserError, match="multicast"):
        lsl_config.choose(loopback=True)


def test_the_users_own_settings_are_respected(monkeypatch, tmp_path):
    own = tmp_path / "lab.cfg"
    own.write_text("[multicast]\nResolveScope = site\n")
    monkeypatch.setenv("LSLAPICFG", str(own))

    assert not lsl_config.choose(loopback=True)
    assert os.environ["LSLAPICFG"] == str(own)


@pytest.mark.parametrize("text", ["# a comment\n[lab]\n", "[log]\nlevel = 1\nlevel = 2\n"])
def test_settings_that_liblsl_would_ignore_are_refused(monkeypatch, tmp_path, text):
    (tmp_path / "lab.cfg").write_text(text)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lab.cfg"))

    with pytest.raises(UserError, match="do not parse"):
        lsl_config.choose(loopback=False)
