"""Where each contact's messages will go, worked out from the settings. Nothing is contacted."""

from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ictalwatch.contract.notification import Contact, Notification

_ON_THIS_MACHINE = ("syslog:", "dbus:", "glib:", "gnome:", "macosx:", "blink1:")


class Destination(NamedTuple):
    """`text` holds no secret. `outside` is a service that somebody else runs."""

    text: str
    outside: bool = False
    danger: str = ""


def destination_of(contact: Contact, settings: Notification) -> Destination:
    if contact.webhook:
        return Destination(f"a webhook at {server_of(contact.webhook)}")
    if contact.email and (smtp := settings.smtp):
        return Destination(f"{contact.email}, through the mail server {smtp.host}:{smtp.port}")
    if contact.apprise:
        return _apprise(contact.apprise.get_secret_value())
    return Destination(f"the HL7 gateway at {contact.hl7}")


def server_of(url: str) -> str:
    """Without the password and the path, either of which may be a secret."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"


def _apprise(url: str) -> Destination:
    import apprise

    # One address may list several, and all are sent to.
    found = [_service(service) for service in apprise.Apprise(url)]
    return Destination(
        " and ".join(one.text for one in found),
        any(one.outside for one in found),
        " ".join(dict.fromkeys(one.danger for one in found if one.danger)),
    )


def _service(service: Any) -> Destination:
    name, mode = str(service.service_name), getattr(service, "mode", None)
    if name == "ntfy" and (mode == "cloud" or service.host.lower() == "ntfy.sh"):
        return Destination(
            "the public service ntfy.sh, on the internet",
            outside=True,
            danger="Anyone who guesses the topic can read them. For a server of your own, write "
            "ntfys://HOST/TOPIC.",
        )
    if mail_server := getattr(service, "smtp_host", None):
        return Destination(f"the mail server {mail_server}:{service.port}")
    if mode == "local" or service.url().startswith(_ON_THIS_MACHINE):
        return Destination(f"{name}, on this machine")
    # What stands in the host's place may be a token, which Apprise masks, or a sender's domain.
    role = str(service.template_tokens.get("host", {}).get("name"))
    shown = urlsplit(service.url(privacy=True)).hostname
    if "Host" in role and mode != "cloud" and shown == (service.host or "").strip("[]").lower():
        port = f":{service.port}" if service.port else ""
        return Destination(f"the {name} server at {service.host}{port}")
    return Destination(f"{name}'s own service, on the internet", outside=True)
