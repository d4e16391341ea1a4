"""`ictalwatch user` and `ictalwatch token`. A running monitor follows within a second or two."""

import getpass
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import Config, DataDir, print_table

if TYPE_CHECKING:
    from ictalwatch.ward.records import Account
    from ictalwatch_bus.journal_writer import JournalWriter

users = typer.Typer(help="Accounts. With none, the monitor serves this machine alone.")
tokens = typer.Typer(help="API tokens, for programs. Each has the role of its account.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The account's name.")]


class RoleName(StrEnum):
    display = "display"
    clinician = "clinician"
    admin = "admin"


Role = Annotated[RoleName, typer.Option(case_sensitive=False)]


@users.command("add")
def add_user(name: Name, role: Role, data_dir: DataDir = None, config: Config = None) -> None:
    """Add an account. The password is asked for, or read from standard input."""
    from pydantic import ValidationError

    from ictalwatch.contract.validation import describe
    from ictalwatch.ward.records import Account
    from ictalwatch_bus.clock import now
    from ictalwatch_service.admin import accounts

    writer = _writer(data_dir, config)
    if accounts.find(writer.ledger, name):
        raise UserError(f"There is an account {name!r} already. See `ictalwatch user --help`.")
    key = accounts.account_id(name)
    try:
        new = Account(id=key, at=now(), name=name, role=role.value, password_hash="")
    except ValidationError as error:
        raise UserError(describe(error, Account)) from None
    if removed := writer.ledger.get(Account, key):
        new = new.model_copy(
            update={"revision": removed.revision, "generation": removed.generation}
        )
    _change(writer, new, password_hash=accounts.hash_password(_password()))
    print(f"Added {new.name}, with the role {role.value}.")


@users.command("password")
def set_password(name: Name, data_dir: DataDir = None, config: Config = None) -> None:
    """Set a new password. It ends the account's sessions and tokens."""
    from ictalwatch_service.admin import accounts

    writer = _writer(data_dir, config)
    account = _account(writer, name)
    _change(writer, account, password_hash=accounts.hash_password(_password()))
    print(f"Changed the password of {account.name}. Its sessions and tokens have ended.")


@users.command("role")
def set_role(name: Name, role: Role, data_dir: DataDir = None, config: Config = None) -> None:
    """Change the role. It ends the account's sessions and tokens."""
    writer = _writer(data_dir, config)
    _change(writer, _account(writer, name), role=role.value)
    print(f"{name} now has the role {role.value}. Its sessions and tokens have ended.")


@users.command("remove")
def remove_user(name: Name, data_dir: DataDir = None, config: Config = None) -> None:
    """Remove an account, with its sessions and tokens. The audit keeps its name."""
    writer = _writer(data_dir, config)
    _change(writer, _account(writer, name), removed=True, password_hash="")
    print(f"Removed {name}.")


@users.command("list")
def list_users(data_dir: DataDir = None, config: Config = None) -> None:
    """List the accounts."""
    from ictalwatch.ward.records import Account

    found = _writer(data_dir, config).ledger.all(Account)
    print_table(("NAME", "ROLE"), sorted((one.name, one.role) for one in found if not one.removed))


@tokens.command("create")
def create_token(
    name: Name,
    label: Annotated[str, typer.Option(help="What it is for.")] = "API token",
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Print a new token for an account. It is shown only this once."""
    from ictalwatch_bus.clock import now
    from ictalwatch_service.admin import accounts

    if not (label.strip() and label.isprintable() and len(label) <= 200):
        raise UserError("--label must be one short line of text.")
    writer = _writer(data_dir, config)
    secret, token = accounts.issue(_account(writer, name), now(), _operator(), label)
    writer.write([token])
    print(secret)


@tokens.command("list")
def list_tokens(data_dir: DataDir = None, config: Config = None) -> None:
    """List the tokens and sessions that are valid."""
    from ictalwatch.ward.records import Token
    from ictalwatch_bus.clock import now
    from ictalwatch_service.admin import accounts

    ledger = _writer(data_dir, config).ledger
    valid = (one for one in ledger.all(Token) if accounts.holder(ledger, one, now()))
    rows = [(one.id[:12], one.account, one.label or "(session)") for one in valid]
    print_table(("ID", "ACCOUNT", "LABEL"), rows)


@tokens.command("revoke")
def revoke_token(
    token: Annotated[str, typer.Argument(metavar="ID", help="From `token list`, or the token.")],
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """End a token or a session."""
    from ictalwatch.ward.records import Token
    from ictalwatch_bus.clock import now
    from ictalwatch_service.admin import accounts

    writer, given = _writer(data_dir, config), token.strip()
    ids = (given.lower(), accounts.token_id(given)[:12])
    if (
        found := next((one for one in writer.ledger.all(Token) if one.id[:12] in ids), None)
    ) is None:
        raise UserError("There is no such token. See `ictalwatch token list`.")
    writer.write([found.revised(now(), _operator(), revoked=True)])
    print("Revoked.")


def _writer(folder: Path | None, config: Path | None) -> "JournalWriter":
    from ictalwatch.store.folder import DataFolder
    from ictalwatch_bus.journal_writer import JournalWriter
    from ictalwatch_service.launch.configuration import data_dir, load

    os.umask(0o077)
    return JournalWriter(DataFolder(data_dir(load(config, data_dir=folder))))


def _account(writer: "JournalWriter", name: str) -> "Account":
    from ictalwatch_service.admin import accounts

    if (account := accounts.find(writer.ledger, name)) is None:
        raise UserError(f"There is no account {name!r} in {writer.folder.root}. See `user list`.")
    return account


def _change(writer: "JournalWriter", account: "Account", **changes: object) -> None:
    from ictalwatch_bus.clock import now

    writer.write(
        [account.revised(now(), _operator(), generation=account.generation + 1, **changes)]
    )


def _password() -> str:
    if not sys.stdin.isatty():
        try:
            return sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            raise UserError("The password is not in UTF-8. Send it so, or type it in.") from None
    if (password := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
        raise UserError("The two passwords differ. Nothing was changed.")
    return password


def _operator() -> str:
    try:
        return f"{getpass.getuser()} on the command line"
    except (KeyError, OSError):
        return "the command line"
