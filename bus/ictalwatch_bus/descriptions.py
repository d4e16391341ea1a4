"""How a web server learns about a stream that has no bed. Only a worker can ask the stream."""

import time
from contextlib import suppress
from typing import Any

from redis import Redis

from ictalwatch.contract.keys import Keys
from ictalwatch.contract.streams import Stream
from ictalwatch.contract.units import microvolts_per
from ictalwatch_bus.connection import FAILURES

_WAIT_S, _KEPT_S, _LOOK_S = 5, 600, 0.05


def ask(redis: Redis, keys: Keys, uid: str) -> Stream | None:
    """The stream with its labels and units. Blocks, and gives None if no answer comes."""
    deadline = time.monotonic() + _WAIT_S
    with suppress(*FAILURES):
        while time.monotonic() < deadline:
            found: Any = redis.get(keys.named("description", uid))
            if found:
                return Stream.model_validate_json(found)
            redis.sadd(keys.named("describe"), uid)
            redis.expire(keys.named("describe"), _WAIT_S)
            time.sleep(_LOOK_S)
    return None


def asked(redis: Redis, keys: Keys) -> set[str]:
    uids: Any = redis.smembers(keys.named("describe"))
    return set(map(bytes.decode, uids))


def answer(redis: Redis, keys: Keys, stream: Stream) -> None:
    redis.set(keys.named("description", stream.uid), stream.model_dump_json(), ex=_KEPT_S)
    redis.srem(keys.named("describe"), stream.uid)


def preview_of(uid: str, unit: str | None) -> str:
    """The name of a stream's preview in that unit, or in its own."""
    factor = microvolts_per(unit)
    return f"{uid} {factor!r}uV" if factor else uid


def parse_preview(preview: str) -> tuple[str, str | None]:
    uid, _, unit = preview.rpartition(" ")
    return (uid, unit) if uid and microvolts_per(unit) else (preview, None)
