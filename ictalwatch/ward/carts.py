"""How each amplifier was last set up, for whoever admits its next patient."""

from collections.abc import Iterable
from datetime import datetime
from hashlib import sha256
from typing import Literal

from ictalwatch.contract.streams import Setup, Stream
from ictalwatch.ward.ledger import Ledger
from ictalwatch.ward.records import Record


class Cart(Record):
    type: Literal["cart"] = "cart"
    stream: Stream
    setup: Setup


def remembered(carts: Iterable[Cart], stream: Stream) -> Cart | None:
    """This very sender's or, as a source id may be new at each start, the last that was alike."""
    alike = (cart for cart in carts if cart.stream.resembles(stream))
    return max(
        alike, key=lambda cart: (cart.stream.source_id == stream.source_id, cart.at), default=None
    )


def remember(ledger: Ledger, stream: Stream, setup: Setup, at: datetime, by: str) -> list[Cart]:
    known = remembered(ledger.all(Cart), stream)
    if stream.origin != "amplifier" or setup == (known.setup if known else Setup()):
        return []
    identity = (stream.name, stream.host, stream.source_id, stream.channel_count, stream.rate)
    key = sha256(repr(identity).encode()).hexdigest()[:12]
    cart = ledger.get(Cart, key) or Cart(id=key, at=at, stream=stream, setup=setup)
    return [cart.revised(at, by, stream=stream, setup=setup)]
