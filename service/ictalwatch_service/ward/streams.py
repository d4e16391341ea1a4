"""What a web server knows of the streams on the network."""

import asyncio

from ictalwatch.contract.streams import Stream
from ictalwatch.errors import UserError
from ictalwatch.pipeline.core import check_signal
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Binding, Stay
from ictalwatch_bus import descriptions
from ictalwatch_service.ward.service import WardService


def listed(ward: WardService, uid: str) -> Stream:
    """Without its labels. Refuses one that no bed could take."""
    if (stream := ward.reports.streams.get(uid)) is None:
        raise Conflict("That stream is no longer on the network. Choose it again from the list.")
    if not stream.is_signal:
        raise UserError(f"{stream.name!r} is a marker stream, not EEG. Choose another.")
    stream.check_size()
    check_signal(stream.channels, stream.rate)
    return stream


def bound(ward: WardService, stay: Stay) -> Stream | None:
    return binding.stream if (binding := ward.ledger.get(Binding, stay.id)) else None


async def described(ward: WardService, uid: str) -> Stream:
    """With its own labels and units. A bed's stream is known even while it is away."""
    for stay in ward.ledger.open_stays.values():
        if (stream := bound(ward, stay)) and stream.uid == uid:
            return stream.model_copy(update={"setup": None})
    name, replica = listed(ward, uid).name, ward.replica
    if stream := await asyncio.to_thread(descriptions.ask, replica.redis, replica.keys, uid):
        return stream
    raise Conflict(f"The stream {name!r} is listed but does not answer. Check the firewall.")
