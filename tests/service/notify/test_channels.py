"""Each channel against a real server of its kind."""

import asyncio
import base64
import hashlib
import hmac
import json
import ssl
import subprocess
from dataclasses import replace
from datetime import UTC, datetime

import pytest
import standardwebhooks
import trustme
from aiosmtpd.smtp import AuthResult
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message

from ictalwatch.contract.base import moment
from ictalwatch.contract.notification import Contact, Notification
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Alarm, Patient
from ictalwatch_service.notify.channels import send
from ictalwatch_service.notify.heartbeat import _beat
from ictalwatch_service.notify.message import DeliveryFailed, Message
from ictalwatch_service.ward.views import alarm_view
from tests.harness import free_port
from tests.receivers import SECRET, Gateway, MailServer, Webhook

AWKWARD = Patient(name="Zoë|A^B~C\\D&E <b>", id="12|34")


@pytest.fixture
def message():
    times = dict.fromkeys(("at", "onset", "raised"), moment(1e9))
    words = {"rule": "seizure", "title": "Seizure", "priority": "high", "kind": "clinical"}
    alarm = alarm_view(Ledger(), Alarm(id="a1", bed="Lit é|7", **times, **words))
    return Message("m1", "m1", "raised", alarm, AWKWARD, "https://eeg.example/", moment(1e9))


@pytest.mark.parametrize("secret", [SECRET, "0123456789abcdef" * 2, "whsec_but not Base64"])
def test_a_webhook_is_signed_and_links_to_the_alarm(message, secret):
    with Webhook() as hook:
        send(message, Contact(name="a", webhook=hook.url, secret=secret), Notification())

    ((_, headers, body),) = hook.received
    signed = b"m1.1000000000." + body
    expected = base64.b64encode(hmac.new(secret.encode(), signed, hashlib.sha256).digest())
    assert headers["webhook-signature"] == f"v1,{expected.decode()}"
    assert (headers["webhook-id"], headers["webhook-timestamp"]) == ("m1", "1000000000")
    assert json.loads(body)["link"] == "https://eeg.example/#/alarm/a1"
    assert json.loads(body)["patient"]["name"] == AWKWARD.name


@pytest.mark.parametrize("padding", ["=", ""])
def test_a_whsec_secret_verifies_with_the_standard_webhooks_library(message, padding):
    secret = "whsec_" + base64.b64encode(bytes(range(224, 256))).decode().rstrip("=") + padding
    with Webhook() as hook:
        contact = Contact(name="a", webhook=hook.url, secret=secret)
        send(replace(message, sent=datetime.now(UTC)), contact, Notification())

    ((_, headers, body),) = hook.received
    assert standardwebhooks.Webhook(secret).verify(body, dict(headers))["id"] == "m1"


@pytest.mark.parametrize("store", ["SSL_CERT_FILE", "SSL_CERT_DIR"])
@pytest.mark.parametrize("channel", ["webhook", "apprise", "heartbeat"])
def test_an_authority_in_the_systems_store_is_trusted(
    message, channel, store, tmp_path, monkeypatch
):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    bundle, folder = tmp_path / "bundle.pem", tmp_path / "certs"
    trustme.CA().cert_pem.write_to_path(bundle)
    folder.mkdir()
    monkeypatch.setenv("SSL_CERT_FILE", str(bundle))
    monkeypatch.setenv("SSL_CERT_DIR", str(folder))

    def problem(host="127.0.0.1"):
        url = f"https://{host}:{hook.port}/hook"
        if channel == "heartbeat":
            return asyncio.run(_beat(url))
        address = url.replace("https", "jsons") if channel == "apprise" else url
        try:
            send(message, Contact(name="a", secret=SECRET, **{channel: address}), Notification())
        except DeliveryFailed as failure:
            return str(failure)

    with Webhook(context) as hook:
        assert ("not accept" if channel == "apprise" else "not trusted") in problem()
        if store == "SSL_CERT_FILE":
            authority.cert_pem.write_to_path(bundle, append=True)
        else:
            authority.cert_pem.write_to_path(folder / "hospital.pem")
            subprocess.run(["openssl", "rehash", folder], check=True)
        assert problem("localhost"), "the certificate is for another name"
        assert problem() is None

    assert len(hook.received) == 1


@pytest.mark.parametrize("status", [302, 404, 500])
def test_only_success_counts_as_delivered_and_the_cause_holds_no_address(message, status):
    with Webhook() as hook:
        hook.status = status
        with pytest.raises(DeliveryFailed, match=f"^it answered HTTP {status}$"):
            send(message, Contact(name="a", webhook=hook.url, secret=SECRET), Notification())


@pytest.mark.filterwarnings("ignore:.*(login_data|Requiring AUTH)")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_goes_only_to_a_trusted_server(message, security, tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    options = {
        "tls_context" if security == "starttls" else "ssl_context": context,
        "authenticator": lambda *given: AuthResult(success=given[-1].password == b"pw"),
        "auth_required": True,
        "auth_require_tls": False,
    }
    contact = Contact(name="a", email="icu@hospital.example")
    with MailServer(**options) as server:
        smtp = {"host": "127.0.0.1", "port": server.port, "sender": "eeg@hospital.example"}
        settings = Notification(smtp={**smtp, "security": security, "user": "u", "password": "pw"})
        with pytest.raises(DeliveryFailed, match="certificate"):
            send(message, contact, settings)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        send(replace(message, id="m2", phase="ended"), contact, settings)

    (mail,) = server.received
    assert mail["subject"] == "Ended: Seizure, bed Lit é|7"
    assert mail["message-id"] == "<m2@hospital.example>"
    assert mail["in-reply-to"] == "<m1@hospital.example>"
    assert AWKWARD.name in mail.get_content()


def test_apprise_reaches_its_service_and_reports_a_refusal(message):
    with Webhook() as hook:
        contact = Contact(name="a", apprise=f"json://127.0.0.1:{hook.port}/push")
        send(message, contact, Notification())
        hook.status = 500
        with pytest.raises(DeliveryFailed):
            send(message, contact, Notification())

    assert json.loads(hook.received[0][2])["title"] == "Seizure, bed Lit é|7"


def test_hl7_has_the_fields_of_an_alarm_report_and_keeps_text_as_text(message):
    with Gateway() as gateway:
        contact = Contact(name="a", hl7=f"127.0.0.1:{gateway.port}")
        send(message, contact, Notification(hl7={"unit": "ICU"}))
        ended = message.alarm.model_copy(update={"ended": moment(1e9), "origin": "drill"})
        later = replace(message, id="m2", phase="ended", alarm=ended, patient=None)
        send(later, contact, Notification())

    first, second = gateway.received
    header = first.segment("MSH")
    assert [str(header[n]) for n in (9, 10, 11, 12)] == ["ORU^R40^ORU_R40", "m1", "P", "2.6"]
    assert (first["PID.3"], first["PID.5"]) == (AWKWARD.id, AWKWARD.name)
    assert (first["PV1.3.1.1"], first["PV1.3.1.3"]) == ("ICU", "Lit é|7")
    values = [str(segment[5]) for segment in first.segments("OBX")]
    assert values[2:] == ["start", "active", "enabled", "PH", "SP"]
    assert (second["MSH.11"], second["OBX3.5"], second["OBR.29.1.2.1"]) == ("T", "end", "m1")
    assert "Zo" not in str(second)


@pytest.mark.parametrize("bed", ["ICU-1", "Lit é|7", None])
@pytest.mark.parametrize("phase", ["raised", "ended"])
@pytest.mark.parametrize("patient", [None, AWKWARD, Patient(name="A"), Patient(id="7"), Patient()])
def test_hl7_is_valid_under_strict_validation(message, patient, phase, bed):
    alarm = message.alarm.model_copy(update={"bed": bed, "stay": bed and "0123456789ab"})
    sent = replace(message, id=phase, first_id="raised", phase=phase, alarm=alarm, patient=patient)
    with Gateway() as gateway:
        send(sent, Contact(name="a", hl7=f"127.0.0.1:{gateway.port}"), Notification())

    # hl7apy lacks the trigger R40, which has the segments of R01.
    text = str(gateway.received[0]).replace("ORU^R40^ORU_R40", "ORU^R01^ORU_R01")
    parsed = parse_message(text, validation_level=VALIDATION_LEVEL.STRICT)
    assert parsed.validate()
    assert parsed.to_er7().count("\r") == text.strip().count("\r")


@pytest.mark.parametrize(
    ("line_end", "frame"),
    [
        ("\r\n", b"\x0b%b\x1c\r"),
        ("\r\n", b"\r\n\x0b%b\r\n\x1c\r\n"),
        ("\n", b"\x0b%b\x1c\n"),
        (" \r\r\n", b"\x0b\xef\xbb\xbf%b\x1c"),
    ],
)
def test_an_hl7_acceptance_counts_whatever_its_line_ends(message, line_end, frame):
    contact = {"name": "a"}
    with Gateway() as gateway:
        contact["hl7"], gateway.frame = f"127.0.0.1:{gateway.port}", frame
        gateway.reply = lambda got: str(got.create_ack("AA")).replace("\r", line_end)
        send(message, Contact(**contact), Notification())
        gateway.reply = lambda got: str(got.create_ack("AR")).replace("\r", line_end)
        with pytest.raises(DeliveryFailed, match="rejected"):
            send(message, Contact(**contact), Notification())


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda message: str(message.create_ack("AE")), "rejected"),
        (lambda message: str(message.create_ack("AA")).replace("|m1", "|m0"), "another message"),
        (lambda _: "OK", "not HL7"),
        (lambda _: "", "not HL7"),
    ],
)
def test_hl7_is_delivered_only_when_our_own_message_is_accepted(message, reply, cause):
    with Gateway() as gateway:
        gateway.reply = reply
        with pytest.raises(DeliveryFailed, match=cause):
            send(message, Contact(name="a", hl7=f"127.0.0.1:{gateway.port}"), Notification())


def test_a_closed_port_is_a_failure(message):
    with pytest.raises(DeliveryFailed, match="cannot be reached"):
        send(message, Contact(name="a", hl7=f"127.0.0.1:{free_port()}"), Notification())
