"""Which stays someone is looking at. The web servers say so in Redis."""

import time
from contextlib import suppress
from typing import Any

from redis import Redis

from ictalwatch.contract.keys import Keys
from ictalwatch_bus.connection import FAILURES
from ictalwatch_bus.process import background

_LOOK_S = 0.5
_SAID_WITHIN_S = 4


class Audience:
    """It only sets a bed's pace, so an old answer does no harm."""

    def __init__(self, redis: Redis, keys: Keys) -> None:
        self._redis, self._keys = redis, keys
        self.watched: frozenset[str] = frozenset()
        self.needed = False  # Until then Redis is not asked.
        background("audience", self._look_forever)

    def _look_forever(self) -> None:
        while True:
            time.sleep(_LOOK_S)
            if self.needed:
                with suppress(*FAILURES):
                    self._look()

    def _look(self) -> None:
        clock: Any = self._redis.time()
        stays: Any = self._redis.zrangebyscore(
            self._keys.watched, clock[0] - _SAID_WITHIN_S, "+inf"
        )
        self.watched = frozenset(map(bytes.decode, stays))
