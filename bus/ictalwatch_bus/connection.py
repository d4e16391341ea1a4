"""Connects to a single Redis, or through Sentinel."""

from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry
from redis.sentinel import Sentinel

from ictalwatch.errors import UserError

TIMEOUT_S = 1.5
BLOCK_MS = 250
FAILURES = (RedisError, OSError)
_FORMS = (
    "redis://host:6379/0, rediss://host:6379/0 for TLS, unix:///path/to/socket, or "
    "redis+sentinel://host1:26379,host2:26379/service"
)


def connect(url: str) -> Redis:
    """Nothing is sent until the first command. No command is retried: that can double a write."""
    options: dict[str, Any] = {
        "socket_timeout": TIMEOUT_S,
        "socket_connect_timeout": TIMEOUT_S,
        "retry": Retry(NoBackoff(), 0),
        "protocol": 2,
    }
    try:
        if urlsplit(url).scheme in ("redis+sentinel", "rediss+sentinel"):
            return _through_sentinel(url, options)
        return Redis.from_url(url, **options)
    except ValueError:
        # Without the URL, which may hold a password.
        raise UserError(f"The Redis URL is not understood. Write it as {_FORMS}.") from None


def _through_sentinel(url: str, options: dict[str, Any]) -> Redis:
    parts = urlsplit(url)
    hosts = [urlsplit(f"//{host}") for host in parts.netloc.rpartition("@")[2].split(",")]
    service, _, database = parts.path.strip("/").partition("/")
    if not service:
        raise ValueError("no service name")
    query = dict(parse_qsl(parts.query, keep_blank_values=True))
    password = unquote(parts.password) if parts.password else None
    sentinel_password = query.pop("sentinel_password", password) or None
    # With a user's name, a Sentinel that has no password takes any; without, it is an error.
    sentinel_user = query.pop("sentinel_username", "default") if sentinel_password else None
    if parts.scheme.startswith("rediss"):
        # The library knows which options are numbers and which are true or false.
        options |= {**parse_url(f"redis://?{urlencode(query)}"), "ssl": True}  # type: ignore[no-untyped-call]
    sentinel = Sentinel(
        [(host.hostname or "", host.port or 26379) for host in hosts],
        sentinel_kwargs={**options, "username": sentinel_user, "password": sentinel_password},
    )
    master: Redis = sentinel.master_for(
        service,
        username=unquote(parts.username) if parts.username else None,
        password=password,
        db=int(database or 0),
        **options,
    )
    return master


def read_streams(
    redis: Redis, positions: dict[str, bytes], count: int = 500
) -> list[tuple[str, bytes, dict[bytes, bytes]]]:
    """Wait briefly for entries after `positions`, and move those on. Gives (key, id, fields)."""
    reply: Any = redis.xread(dict(positions), count=count, block=BLOCK_MS)  # type: ignore[arg-type]
    entries = []
    for key, found in reply:
        positions[key.decode()] = found[-1][0]
        entries += [(key.decode(), entry_id, fields) for entry_id, fields in found]
    return entries
