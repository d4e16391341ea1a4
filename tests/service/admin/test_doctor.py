"""What `doctor` works out from the settings alone."""

import socket

import pytest

from ictalwatch.contract.settings import Settings
from ictalwatch_service.admin.doctor import check_contacts, check_zone

SECRET = "s3cr3ts3cr3ts3cr3t"
SMTP = {"host": "mail.example", "sender": "eeg@hospital.example"}


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    import apprise  # noqa: F401

    def refuse(*_, **__):
        pytest.fail("something was about to be contacted")

    for name in ("getaddrinfo", "gethostbyname", "create_connection"):
        monkeypatch.setattr(socket, name, refuse)
    for name in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, name, refuse)


@pytest.mark.parametrize(
    ("contact", "level", "place"),
    [
        ({"apprise": "ntfy://pushserver"}, "warn", "the public service ntfy.sh"),
        ({"apprise": "ntfys://push.hospital.example"}, "warn", "the public service ntfy.sh"),
        ({"apprise": f"ntfys://ntfy.sh/{SECRET}"}, "warn", "the public service ntfy.sh"),
        ({"apprise": f"ntfy://pushserver:81/{SECRET}"}, "ok", "the ntfy server at pushserver:81"),
        ({"apprise": f"gotifys://push/{SECRET}"}, "ok", "the Gotify server at push"),
        ({"apprise": f"tgram://123456789:{SECRET}/12"}, "ok", "Telegram's own service"),
        ({"apprise": f"tgram://12345:{SECRET}/1", "include_patient": True}, "warn", "the patient"),
        ({"apprise": f"notica://{SECRET}"}, "ok", "Notica's own service"),
        ({"apprise": f"mailgun://a@hospital.example/{SECRET}"}, "ok", "Mailgun's own service"),
        ({"apprise": f"mailtos://a:{SECRET}@h.example?smtp=mx.example"}, "ok", "mx.example:587"),
        ({"apprise": "json://own,ntfy://pushserver"}, "warn", "at own and the public service"),
        ({"apprise": "syslog://"}, "ok", "on this machine"),
        (
            {"webhook": f"https://a:{SECRET}@pager.example:8443/{SECRET}", "secret": SECRET},
            "ok",
            "https://pager.example:8443.",
        ),
        ({"email": "icu@hospital.example"}, "ok", "through the mail server mail.example:587"),
        ({"hl7": "gateway.example:2575", "include_patient": True}, "ok", "gateway.example:2575"),
    ],
)
def test_doctor_says_where_messages_go_and_shows_no_secret(contact, level, place):
    notify = {"contacts": [{"name": "nurse", **contact}], "smtp": SMTP}

    (finding,) = check_contacts(Settings(notify=notify, link="https://eeg.example"))

    assert (finding.level, place in finding.text) == (level, True), finding.text
    assert "'nurse'" in finding.text
    assert SECRET not in finding.text


@pytest.mark.parametrize(
    ("zone", "level"),
    [("Europe/Paris", "ok"), (":/etc/localtime", "ok"), ("CET-1CEST", "ok"), ("Paris", "FAIL")],
)
def test_a_zone_that_would_silently_be_utc_is_a_fault(monkeypatch, zone, level):
    monkeypatch.setenv("TZ", zone)

    assert [finding.level for finding in check_zone()] == [level]
