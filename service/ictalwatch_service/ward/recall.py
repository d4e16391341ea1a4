"""Brings a past stay back into memory when a request or a late record needs it."""

import asyncio
from datetime import timedelta
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.store.history import history
from ictalwatch.store.journal import Tail
from ictalwatch.ward.records import Acknowledgement, Alarm, Delivery, Record, Review
from ictalwatch_bus.process import log
from ictalwatch_bus.replica import Replica

# Redis gives its old entries again at every reconnection.
_NEWS_FOR = timedelta(minutes=10)


class Recall:
    def __init__(self, replica: Replica) -> None:
        self._replica = replica
        self._reading: dict[str, asyncio.Task[str | None]] = {}
        self._news: dict[str, list[Record]] = {}
        replica.past_listeners.append(self._on_record)

    async def __call__(self, stay: str) -> None:
        """Afterwards the ledger has the stay, if it exists."""
        if stay in self._replica.ledger.past:
            if problem := await asyncio.shield(self._begin(stay)):
                raise UserError(problem)
        elif self._replica.ledger.holds(stay):
            self._replica.need(stay)

    def _on_record(self, record: Record) -> None:
        # These may call for a message to a contact, which this server may be the one to send.
        may_page = isinstance(record, Alarm | Acknowledgement | Review | Delivery)
        is_news = may_page and self._replica.clock.now() - record.at < _NEWS_FOR
        if record.stay and (is_news or record.stay in self._reading):
            self._begin(record.stay)
            self._news[record.stay].append(record)

    def _begin(self, stay: str) -> asyncio.Task[str | None]:
        if stay not in self._reading:
            self._news[stay], self._reading[stay] = [], asyncio.create_task(self._read(stay))
        return self._reading[stay]

    async def _read(self, stay: str) -> str | None:
        """Gives why it could not."""
        tails: dict[Path, Tail] = {}
        try:
            records = await asyncio.to_thread(list, history(self._replica.folder, [stay], tails))
        except (OSError, UserError) as error:
            log.warning("cannot read a past stay", stay=stay, cause=str(error))
            return str(error)
        finally:
            del self._reading[stay]
            news = self._news.pop(stay)
        self._replica.recall(stay, records, news)
        if stay not in self._replica.ledger.past:
            self._replica.disk.read_on(tails)
        return None
