"""Sends one message to one contact. Blocks, and raises DeliveryFailed unless it was accepted."""

import base64
import hmac
import json
import smtplib
from contextlib import suppress
from email.message import EmailMessage
from email.utils import format_datetime

import httpx

from ictalwatch.contract.notification import Contact, Notification, Smtp
from ictalwatch_service.notify import trust
from ictalwatch_service.notify.message import DeliveryFailed, Message

TIMEOUT_S = 10.0


def send(message: Message, contact: Contact, settings: Notification) -> None:
    try:
        if contact.webhook and contact.secret:
            _webhook(message, contact.webhook, contact.secret.get_secret_value())
        elif contact.email and settings.smtp:
            _email(message, contact.email, settings.smtp)
        elif contact.apprise:
            _apprise(message, contact.apprise.get_secret_value())
        elif contact.hl7:
            from ictalwatch_service.notify.hl7_alarm import send_hl7

            send_hl7(message, contact.hl7, settings.hl7, TIMEOUT_S)
    except (OSError, httpx.HTTPError) as error:
        raise DeliveryFailed(cause_of(error)) from None


def cause_of(error: Exception) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"it answered HTTP {error.response.status_code}"
    if isinstance(error, smtplib.SMTPResponseException):
        return f"the mail server answered {error.smtp_code}"
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return "the mail server refused the address"
    if isinstance(error, TimeoutError | httpx.TimeoutException):
        return "it did not answer in time"
    if "certificate" in str(error).lower():
        return "its TLS certificate is not trusted"
    return "it cannot be reached"


def _webhook(message: Message, url: str, secret: str) -> None:
    body, stamp = json.dumps(message.as_json()).encode(), str(int(message.sent.timestamp()))
    signature = hmac.digest(_key(secret), f"{message.id}.{stamp}.".encode() + body, "sha256")
    headers = {
        "content-type": "application/json",
        "webhook-id": message.id,
        "webhook-timestamp": stamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    # Streamed, so that a reply's body is never read.
    with httpx.stream(
        "POST", url, content=body, headers=headers, timeout=TIMEOUT_S, verify=trust.system_context()
    ) as response:
        response.raise_for_status()


def _key(secret: str) -> bytes:
    """Standard Webhooks writes a key as `whsec_` and its Base64. Any other secret is the key."""
    if secret.startswith("whsec_"):
        text = secret.removeprefix("whsec_").rstrip("=")
        with suppress(ValueError):
            return base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    return secret.encode()


def _email(message: Message, recipient: str, smtp: Smtp) -> None:
    mail, domain = EmailMessage(), smtp.sender.partition("@")[2]
    mail["From"], mail["To"], mail["Subject"] = smtp.sender, recipient, message.subject
    mail["Date"] = format_datetime(message.sent)
    mail["Message-ID"] = f"<{message.id}@{domain}>"
    if message.id != message.first_id:
        mail["In-Reply-To"] = mail["References"] = f"<{message.first_id}@{domain}>"
    mail.set_content(message.text, cte="quoted-printable")
    context = trust.system_context()
    # Naming ourselves spares a look-up of our own name, which can hang when DNS is down.
    with (
        smtplib.SMTP_SSL(smtp.host, smtp.port, domain, timeout=TIMEOUT_S, context=context)
        if smtp.security == "tls"
        else smtplib.SMTP(smtp.host, smtp.port, domain, timeout=TIMEOUT_S)
    ) as server:
        if smtp.security == "starttls":
            server.starttls(context=context)
        if smtp.user:
            server.login(smtp.user, smtp.password.get_secret_value() if smtp.password else "")
        server.send_message(mail)


def _apprise(message: Message, url: str) -> None:
    import apprise

    trust.extend_to_apprise()
    service = apprise.Apprise(url)
    urgent = message.phase == "raised"
    accepted = service.notify(
        title=message.subject,
        body=f"{message.text}\nMessage {message.id}",
        body_format=apprise.NotifyFormat.TEXT,
        notify_type=apprise.NotifyType.FAILURE if urgent else apprise.NotifyType.INFO,
    )
    if not accepted:
        raise DeliveryFailed("the service did not accept the message")
