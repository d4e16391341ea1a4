"""Accounts, passwords and tokens, as the records that they call for. Nothing here writes."""

import secrets
import unicodedata
from datetime import datetime, timedelta
from functools import cache
from hashlib import sha256

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from ictalwatch.errors import UserError
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Account, Token

SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 256
# Since it was last used. A wall display's never ends: nobody is there to sign it in again.
SESSION_IDLE = timedelta(hours=12)
_HASHER = PasswordHasher()


def account_id(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def find(ledger: Ledger, name: str) -> Account | None:
    account = ledger.get(Account, account_id(name))
    return account if account and not account.removed else None


def any_exist(ledger: Ledger) -> bool:
    """Removed ones count: removing the last account must not open the monitor to everyone."""
    return bool(ledger.all(Account))


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise UserError(
            f"The password has {len(password)} characters. Use {SHORTEST_PASSWORD} to "
            f"{LONGEST_PASSWORD}: a few unrelated words do well."
        )
    return _HASHER.hash(_as_typed(password))


def verify_password(account: Account | None, password: str) -> bool:
    """As slow for a name that does not exist, so that the time gives no name away."""
    try:
        _HASHER.verify(account.password_hash if account else _decoy(), _as_typed(password))
    except (VerificationError, InvalidHashError):
        return False
    return account is not None


def issue(account: Account, at: datetime, by: str, label: str | None) -> tuple[str, Token]:
    """The secret, which is stored nowhere, and its record. Without a label it is a session."""
    secret = f"iw_{secrets.token_urlsafe(32)}"
    lapses = label is None and account.role != "display"
    token = Token(
        id=token_id(secret),
        at=at,
        by=by,
        account=account.id,
        generation=account.generation,
        label=label,
        expires=at + SESSION_IDLE if lapses else None,
    )
    return secret, token


def token_id(secret: str) -> str:
    return sha256(secret.encode(errors="replace")).hexdigest()[:32]


def holder(ledger: Ledger, token: Token | None, at: datetime) -> Account | None:
    """The account that the token stands for, if it still does."""
    if token is None or token.revoked or (token.expires and at > token.expires):
        return None
    account = find(ledger, token.account)
    return account if account and account.generation == token.generation else None


def _as_typed(password: str) -> bytes:
    # Keyboards differ in how they compose an accent.
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _decoy() -> str:
    return _HASHER.hash(secrets.token_bytes(16))
