"""The lists of stays, alarms and the audit: what is in memory, merged with what is indexed."""

import asyncio
import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from operator import attrgetter

from ictalwatch.store.database import Database, Query, Row
from ictalwatch.ward.records import Alarm, Stay
from ictalwatch.ward.search import searchable
from ictalwatch_service.history.index import Index
from ictalwatch_service.history.rows import alarm_row, alarm_subject, listed_at, stay_row
from ictalwatch_service.ward.service import WardService

_ROWS_A_CHUNK = 200


class Lists:
    """Each gives a JSON array in pieces, to be taken on another thread."""

    def __init__(self, ward: WardService, index: Index) -> None:
        self._ward, self._index = ward, index

    async def stays(self, query: Query) -> Iterator[bytes]:
        """Newest first."""
        ledger, analysing = self._ward.ledger.copy(), self._ward.files.analysing

        def held() -> Iterator[Row]:
            stays = sorted(ledger.all(Stay), key=lambda one: listed_at(ledger, one), reverse=True)
            for stay in stays:
                found = not query.words or all(map(searchable(stay).__contains__, query.words))
                if found and query.admits(stay.bed, listed_at(ledger, stay)):
                    yield stay_row(ledger, stay, analysing)

        return _array(await self._merged("stays", query, held, newest_first=True))

    async def alarms(self, query: Query, stay: str | None = None) -> Iterator[bytes]:
        """Oldest first. A limit keeps the newest."""
        if stay:
            await self._ward.recall(stay)
        ledger, newest_first = self._ward.ledger.copy(), query.limit is not None
        alarms = ledger.all(Alarm) if stay is None else self._ward.ledger.of_stay(Alarm, stay)

        def held() -> Iterator[Row]:
            chosen = [one for one in alarms if query.admits(one.bed, one.raised.timestamp())]
            chosen.sort(key=attrgetter("raised"))
            return (alarm_row(ledger, one) for one in (chosen[::-1] if newest_first else chosen))

        if stay is None:
            rows = await self._merged("alarms", query, held, newest_first)
        else:
            rows = islice(await asyncio.to_thread(held), query.limit)
        return _array((await asyncio.to_thread(list, rows))[::-1] if newest_first else rows)

    async def audit(self, query: Query) -> Iterator[bytes]:
        """Newest first."""

        def newest(database: Database) -> list[Row]:
            return list(islice(database.rows("audit", query), query.limit))

        return _array(await self._index.ask(newest))

    async def _merged(
        self, table: str, query: Query, held: Callable[[], Iterator[Row]], newest_first: bool
    ) -> Iterator[Row]:
        ledger = self._ward.ledger
        in_memory = {*ledger.held, *(alarm_subject(one.id) for one in ledger.of_stay(Alarm, None))}

        def merged(database: Database | None) -> Iterator[Row]:
            stored = database.rows(table, query, newest_first) if database else ()
            past = (row for row in stored if row.stay not in in_memory)
            rows = heapq.merge(held(), past, key=attrgetter("time"), reverse=newest_first)
            # Begun here, so that a damaged index is found before the reply has begun.
            return chain(list(islice(rows, query.limit or 1)), () if query.limit else rows)

        if not (ledger.past or ledger.past_alarms):
            return await asyncio.to_thread(merged, None)
        return await self._index.ask(merged, whole=query.limit is None)


def _array(rows: Iterable[Row]) -> Iterator[bytes]:
    texts, opening = (row.json for row in rows), "["
    while chunk := ",".join(islice(texts, _ROWS_A_CHUNK)):
        yield (opening + chunk).encode()
        opening = ","
    yield b"[]" if opening == "[" else b"]"
