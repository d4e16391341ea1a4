"""Each channel against a real server of its kind."""

import base64
import hashlib
import hmac
import json
import ssl
from dataclasses import replace

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from ictalwatch.contract.base import moment
from ictalwatch.contract.notification import Contact, Notification
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Alarm, Patient
from ictalwatch_service.notify.channels import send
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


def test_a_webhook_is_signed_and_links_to_the_alarm(message):
    with Webhook() as hook:
        send(message, Contact(name="a", webhook=hook.url, secret=SECRET), Notification())

    ((_, headers, body),) = hook.received
    signed = b"m1.1000000000." + body
    expected = base64.b64encode(hmac.new(SECRET.encode(), signed, hashlib.sha256).digest())
    assert headers["webhook-signature"] == f"v1,{expected.decode()}"
    assert (headers["webhook-id"], headers["webhook-timestamp"]) == ("m1", "1000000000")
    assert json.loads(body)["link"] == "https://eeg.example/#/alarm/a1"
    assert json.loads(body)["patient"]["name"] == AWKWARD.name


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
