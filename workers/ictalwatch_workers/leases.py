"""Shares the stays among the workers.

A lease in Redis says who should own a stay. The epoch on disk says who does: a worker that has
lost Redis goes on until it sees a higher one.
"""

import math
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from redis import Redis

from ictalwatch.contract.keys import Keys
from ictalwatch.store.folder import DataFolder
from ictalwatch_bus.connection import FAILURES
from ictalwatch_bus.process import background, log

_ROUND_S = 0.25
_LEASE_MS = 4000
# After Redis comes back empty, the present owners must get their leases back first.
_OWNERS_FIRST_S = 1.2
# A stay that nobody has taken for this long is taken, whatever the fair share.
_ORPHANED_S = 2.5
_HUNG_S = 8.0

# Renews each lease for which an epoch is given. Gives the count of workers, then each lease's
# holder and epoch.
_RENEW = """
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
redis.call('ZADD', KEYS[1], now, ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - ARGV[2])
local found = {redis.call('ZCARD', KEYS[1])}
for index = 1, (#KEYS - 1) / 2 do
  local holder = redis.call('GET', KEYS[2 * index])
  local epoch = tonumber(redis.call('GET', KEYS[2 * index + 1]) or 0)
  local ours = tonumber(ARGV[2 + index])
  if ours and ours >= epoch and (not holder or holder == ARGV[1] or ours > epoch) then
    redis.call('SET', KEYS[2 * index], ARGV[1], 'PX', ARGV[2])
    redis.call('SET', KEYS[2 * index + 1], ours, 'EX', 86400)
    holder, epoch = ARGV[1], ours
  end
  found[#found + 1] = holder or ''
  found[#found + 1] = epoch
end
return found
"""
_RELEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"


class Leases:
    """Runs on threads of its own. The bed loop reads `owned`, and calls `want` to stay alive."""

    def __init__(self, redis: Redis, keys: Keys, folder: DataFolder, worker: str) -> None:
        self._redis, self._keys, self._folder, self._worker = redis, keys, folder, worker
        self._claimed: dict[str, int] = {}
        self._fenced: set[tuple[str, int]] = set()
        self._wanted: frozenset[str] = frozenset()
        self._movable: frozenset[str] = frozenset()
        self._free_since: dict[str, float] = {}
        self._offered: dict[str, float] = {}
        self._asked = math.inf  # Until the first call of `want`, the worker is warming up.
        self._stopped = False
        self.fences_checked = time.monotonic()

    def start(self) -> None:
        background("leases", self._renew_forever)
        background("fences", self._check_fences_forever)

    @property
    def owned(self) -> dict[str, int]:
        """Stay → epoch."""
        return {s: e for s, e in self._claimed.copy().items() if (s, e) not in self._fenced}

    def want(self, stays: Collection[str], movable: Collection[str]) -> None:
        """`movable` stays can be handed to a worker with fewer, at the cost of a short gap."""
        self._wanted, self._movable = frozenset(stays), frozenset(movable)
        self._asked = time.monotonic()

    def stop(self) -> None:
        """Let the others take over at once."""
        self._stopped = True
        with suppress(*FAILURES):
            self._redis.zrem(self._keys.workers, self._worker)
            for stay in self.owned:
                self._release(stay)

    def _renew_forever(self) -> None:
        while not self._stopped:
            try:
                # A loop that hangs must lose its beds.
                if time.monotonic() - self._asked < _HUNG_S:
                    self._renew()
            except FAILURES:
                self._free_since.clear()
            time.sleep(_ROUND_S)

    def _renew(self) -> None:
        stays = sorted(self._wanted)
        self._claimed = owned = {s: e for s, e in self.owned.items() if s in self._wanted}
        keys = [key for s in stays for key in (self._keys.lease(s), self._keys.epoch(s))]
        now = time.monotonic()
        self._offered = {s: at for s, at in self._offered.items() if now - at < _ORPHANED_S}
        epochs = ["" if stay in self._offered else str(owned.get(stay, "")) for stay in stays]
        arguments = [self._keys.workers, *keys, self._worker, str(_LEASE_MS), *epochs]
        reply: Any = self._redis.eval(_RENEW, 1 + len(keys), *arguments)
        share = math.ceil(len(stays) / reply[0])
        free = {}
        for stay, holder, epoch in zip(stays, reply[1::2], reply[2::2], strict=True):
            if stay in owned and epoch > owned[stay]:
                self._fenced.add((stay, owned[stay]))
            elif stay not in owned and not holder:
                free[stay] = self._free_since.get(stay, now)
                waited = now - free[stay]
                had_owner = epoch or self._highest_on_disk(stay)
                fair = len(owned) < share and (waited >= _OWNERS_FIRST_S or not had_owner)
                if fair or waited >= _ORPHANED_S:
                    self._take(stay, epoch + 1)
        self._free_since = free
        settled = not free and not self._offered and len(owned) > share
        if settled and (spare := next((s for s in owned if s in self._movable), None)):
            # It goes on here, without a lease, until the next owner's epoch appears.
            self._offered[spare] = now
            self._release(spare)

    def _take(self, stay: str, at_least: int) -> None:
        if not self._redis.set(self._keys.lease(stay), self._worker, nx=True, px=_LEASE_MS):
            return
        try:
            self._claimed[stay] = self._folder.claim(stay, at_least)
        except OSError as error:
            log.error("cannot claim a stay on disk; only Redis fences it", cause=error.strerror)
            self._claimed[stay] = max(at_least, self._highest_on_disk(stay) + 1)

    def _release(self, stay: str) -> None:
        self._redis.eval(_RELEASE, 1, self._keys.lease(stay), self._worker)

    def _highest_on_disk(self, stay: str) -> int:
        try:
            return self._folder.highest_epoch(stay)
        except OSError:
            return 0

    def _check_fences_forever(self) -> None:
        while True:
            began = time.monotonic()
            for stay, epoch in self.owned.items():
                if self._highest_on_disk(stay) > epoch:
                    self._fenced.add((stay, epoch))
            self.fences_checked = began
            time.sleep(2 * _ROUND_S)
