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


MACHINE = "[multicast]\nResolveScope = machine\n"
# None of these is ever given to liblsl here: it would multicast.
REFUSED = {
    "# a comment\n[lab]\n": "Line 1 is not",
    MACHINE + "  ; an indented comment\n": "Line 3 is not",
    MACHINE + " [lab]\n": "Line 3 is not",
    MACHINE + "[lab = 1\n": "Line 3 is not",
    MACHINE + "TTLOverride: 0\n": "Line 3 is not",
    MACHINE + "\xa0\n": "Line 3 is not",
    MACHINE + "ListenAddress =\r\n": "ListenAddress no value",
    MACHINE + "[lab]\n" + MACHINE: "Line 5 sets ResolveScope a second time",
    MACHINE + "[ports]\nIPv6 = off\n": "one of disable",
    MACHINE + "[ports]\nIPv6 = Disable\n": "one of disable",
    "[multicast]\nResolveScope = machine ; here\n": "no comment after it",
    '[multicast]\nResolveScope = "machine"\n': "one of machine",
    MACHINE + "[log]\nlevel = -4\n": "-3 to 9",
    MACHINE + "AddressesOverride = {localhost}\n": "'localhost', which is no IP address",
    MACHINE + "MachineAddresses = {127.0.0.1 127.0.0.2}\n": "no IP address",
    MACHINE + "Interfaces = {lo}\n": "no IP address",
    "[multicast]\nIPv6MulticastGroup = 1\n": "no IP address",
    "\ufeff" + MACHINE: "byte-order mark",
    MACHINE.replace("\n", "\r"): "line ends",
    MACHINE.encode("utf-16-le").decode(): "UTF-8",
}
# Whether each stays on loopback.
ACCEPTED = {
    MACHINE: True,
    MACHINE.replace("\n", "\r\n"): True,
    "[multicast] here\n\tResolveScope=machine \n[multicast]\n# TTLOverride = 1": True,
    MACHINE + "[lab]\nKnownPeers = {localhost, ::1}\n[log]\nlevel = -2 ; quiet\n": True,
    MACHINE.lower(): False,
    MACHINE.replace("multicast", "Multicast"): False,
    MACHINE.replace("multicast", "DEFAULT") + "[multicast]\n": False,
    MACHINE + "MachineAddresses = {224.0.0.1}\n": False,
    MACHINE + "MachineAddresses = {224.0.0.1}\nAddressesOverride = {127.0.0.1}\n": True,
    MACHINE + "MachineAddresses = {224.0.0.1}\nAddressesOverride = {127.0.0.1} ; us\n": False,
    MACHINE + "[lab]\nKnownPeers = {cart.example}\n": False,
}


@pytest.fixture
def check(monkeypatch, tmp_path):
    def checked(text):
        (tmp_path / "lab.cfg").write_bytes(text.encode())
        with monkeypatch.context() as patch:
            patch.setenv("LSLAPICFG", str(tmp_path / "lab.cfg"))
            return lsl_config.choose(loopback=True)

    return checked


@pytest.mark.parametrize("text", REFUSED, ids=ascii)
def test_settings_that_liblsl_would_ignore_are_refused(check, text):
    with pytest.raises(UserError, match=f"do not parse.*{REFUSED[text]}"):
        check(text)


@pytest.mark.parametrize("text", ACCEPTED, ids=ascii)
def test_loopback_is_claimed_only_where_liblsl_would_stay_there(check, text):
    assert check(text) is ACCEPTED[text]
