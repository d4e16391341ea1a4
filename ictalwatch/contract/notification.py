"""The settings that say who is told of an alarm, how, and when."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from ictalwatch.contract.base import AnyCase, Line, Model, Name, Priority
from ictalwatch.contract.validation import suggest

CHANNELS = ("webhook", "email", "apprise", "hl7")


def _web_address(url: str) -> str:
    parts = urlsplit(url := url.strip())
    if parts.scheme not in ("http", "https") or not parts.hostname or not url.isprintable():
        raise ValueError("must be a full address that starts with https:// or http://")
    _ = parts.port  # Raises for a port that is no number.
    return url


def _mailbox(address: str) -> str:
    if not re.fullmatch(r"[^@\s<>,;]+@[^@\s<>,;]+", address):
        raise ValueError("must be one e-mail address, such as icu@hospital.example")
    return address


def _host_and_port(address: str) -> str:
    parts = urlsplit(f"//{address}")
    if not parts.hostname or not parts.port or parts.path:
        raise ValueError("must be host:port, such as gateway.hospital.example:2575")
    return address


WebAddress = Annotated[str, AfterValidator(_web_address)]
Mailbox = Annotated[Line, AfterValidator(_mailbox)]


class Contact(Model):
    name: Name
    webhook: WebAddress | None = None
    secret: SecretStr | None = None
    email: Mailbox | None = None
    apprise: SecretStr | None = None
    hl7: Annotated[Line, AfterValidator(_host_and_port)] | None = None
    # Overrides the ward's choice: a hospital system may need what a phone must not get.
    include_patient: bool | None = None

    @model_validator(mode="after")
    def _has_one_channel(self) -> Self:
        if sum(getattr(self, channel) is not None for channel in CHANNELS) != 1:
            raise ValueError(f"a contact needs exactly one of {', '.join(CHANNELS)}")
        if self.webhook and len(self.secret.get_secret_value() if self.secret else "") < 16:
            raise ValueError("a webhook is signed, so it needs a secret of at least 16 characters")
        return self

    @property
    def channel(self) -> str:
        return next(channel for channel in CHANNELS if getattr(self, channel) is not None)


class Step(Model):
    after_s: float = Field(0.0, ge=0, le=86_400)
    contacts: tuple[Name, ...] = Field(min_length=1)


class Smtp(Model):
    host: Name
    port: int = Field(587, ge=1, le=65535)
    security: Annotated[Literal["starttls", "tls", "none"], AnyCase] = "starttls"
    sender: Mailbox
    user: str | None = None
    password: SecretStr | None = None


class Hl7(Model):
    unit: Line = ""
    facility: Line = ""
    receiver: Line = ""
    receiving_facility: Line = ""
    profile: Line = "IHE_PCD_ACM_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.4.1^ISO"


class Notification(Model):
    contacts: tuple[Contact, ...] = ()
    # Without steps, everyone is told at once.
    escalation: tuple[Step, ...] = ()
    lowest_priority: Priority = "medium"
    # An acknowledged NOT MONITORING sounds and pages again after this long.
    remind_minutes: float = Field(15.0, gt=0, le=240)
    include_patient: bool = False
    smtp: Smtp | None = None
    hl7: Hl7 = Hl7()
    lsl_markers: bool = True
    heartbeat: WebAddress | None = None
    heartbeat_s: float = Field(60.0, ge=1, le=3600)

    @model_validator(mode="after")
    def _everyone_can_be_reached(self) -> Self:
        names = [contact.name for contact in self.contacts]
        listed = [name for step in self.escalation for name in step.contacts]
        for name in listed:
            if name not in names:
                raise ValueError(f"escalation names {name!r}, no contact. {suggest(name, names)}")
        for contact in self.contacts:
            if names.count(contact.name) > 1:
                raise ValueError(f"two contacts are named {contact.name!r}; give each its own name")
            if listed and contact.name not in listed:
                raise ValueError(f"{contact.name!r} would never be told: add it to a step")
            if contact.email and self.smtp is None:
                raise ValueError(f"{contact.name!r} gets e-mail, so add a [notify.smtp] table")
        return self

    def delay_of(self, contact: Contact) -> float:
        steps = (step for step in self.escalation if contact.name in step.contacts)
        return min((step.after_s for step in steps), default=0.0)
