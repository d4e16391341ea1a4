"""`ictalwatch user` and `ictalwatch token`. A running monitor follows within a second or two."""

import getpass
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import Config, DataDir, print_table, printable, warn

if TYPE_CHECKING:
    from ictalwatch.ward.ledger import Ledger
    from ictalwatch.ward.records import Account
    from ictalwatch_bus.journal_writer import JournalWriter

users = typer.Typer(help="Accounts. With none, the monitor serves this machine alone.")
tokens = typer.Typer(help="API tokens, for programs. Each has the role of its account.")

_NEW = (
    "The data folder {} is new: it has no accounts and no stays. If you meant a ward that exists, "
    "check --data-dir."
)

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

    root = _root(data_dir, config)
    if is_new := _is_new(root):
        warn(_NEW.format(root))
    writer = _writer(root, may_be_new=True)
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
    where = f" It is the first account in the new folder {printable(str(root))}." if is_new else ""
    print(f"Added {new.name}, with the role {role.value}.{where}")


@users.command("password")
def set_password(name: Name, data_dir: DataDir = None, config: Config = None) -> None:
    """Set a new password. It ends the account's sessions and tokens."""
    from ictalwatch_service.admin import accounts

    writer = _writer(_root(data_dir, config))
    account = _account(writer, name)
    _change(writer, account, password_hash=accounts.hash_password(_password()))
    print(f"Changed the password of {account.name}. Its sessions and tokens have ended.")


@users.command("role")
def set_role(name: Name, role: Role, data_dir: DataDir = None, config: Config = None) -> None:
    """Change the role. It ends the account's sessions and tokens."""
    writer = _writer(_root(data_dir, config))
    _change(writer, _account(writer, name), role=role.value)
    print(f"{name} now has the role {role.value}. Its sessions and tokens have ended.")


@users.command("remove")
def remove_user(name: Name, data_dir: DataDir = None, config: Config = None) -> None:
    """Remove an account, with its sessions and tokens. The audit keeps its name."""
    writer = _writer(_root(data_dir, config))
    _change(writer, _account(writer, name), removed=True, password_hash="")
    print(f"Removed {name}.")


@users.command("list")
def list_users(data_dir: DataDir = None, config: Config = None) -> None:
    """List the accounts."""
    from ictalwatch.ward.records import Account

    found = _ledger(_root(data_dir, config)).all(Account)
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
    writer = _writer(_root(data_dir, config))
    secret, token = accounts.issue(_account(writer, name), now(), _operator(), label)
    writer.write([token])
    print(secret)


@tokens.command("list")
def list_tokens(data_dir: DataDir = None, config: Config = None) -> None:
    """List the tokens and sessions that are valid."""
    from ictalwatch.ward.records import Token
    from ictalwatch_bus.clock import now
    from ictalwatch_service.admin import accounts

    ledger = _ledger(_root(data_dir, config))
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

    writer, given = _writer(_root(data_dir, config)), token.strip()
    ids = (given.lower(), accounts.token_id(given)[:12])
    if (
        found := next((one for one in writer.ledger.all(Token) if one.id[:12] in ids), None)
    ) is None:
        raise UserError("There is no such token. See `ictalwatch token list`.")
    writer.write([found.revised(now(), _operator(), revoked=True)])
    print("Revoked.")


def _root(folder: Path | None, config: Path | None) -> Path:
    from ictalwatch_service.launch.configuration import data_dir, load

    return data_dir(load(config, data_dir=folder))


def _is_new(root: Path) -> bool:
    """A folder that we may not look into is not new, and opening it says what is wrong."""
    try:
        return not any(root.glob("ward/*.jsonl")) and not any((root / "stays").iterdir())
    except OSError as error:
        return isinstance(error, FileNotFoundError)


def _writer(root: Path, may_be_new: bool = False) -> "JournalWriter":
    """Only adding an account makes a folder, so that a mistyped name leaves nothing behind."""
    from ictalwatch.store.folder import DataFolder
    from ictalwatch_bus.journal_writer import JournalWriter

    if not may_be_new and _is_new(root):
        raise UserError(_NEW.format(root))
    os.umask(0o077)
    return JournalWriter(DataFolder(root))


def _ledger(root: Path) -> "Ledger":
    from ictalwatch.ward.ledger import Ledger

    if _is_new(root):
        warn(_NEW.format(root))
        return Ledger()
    return _writer(root).ledger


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
