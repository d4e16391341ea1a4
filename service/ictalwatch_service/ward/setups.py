"""Checks a person's unit, labels and channels against the stream, before a bed is given them."""

from contextlib import suppress

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.streams import Setup, Source, Stream, same_text
from ictalwatch.errors import UserError
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.core import check_signal


def given(body: Setup) -> dict[str, object]:
    """What a request says of the setup. A field that it leaves out is not a field set to null."""
    return {name: value for name, value in body.setup if name in body.model_fields_set}


def fitted(stream: Stream, setup: Setup) -> Stream:
    stream = stream.set_up(setup)
    check_signal(stream.channels, stream.rate)
    return stream


def carried_over(source: Source, old: Stream | None, new: Stream, old_is_listed: bool) -> Setup:
    """What a stay keeps of its setup when `new` is confirmed. Another amplifier keeps nothing."""
    setup = source.setup
    if old is None or (old.setup not in (None, setup) and old.host == new.host):
        # It has never been in use, so it was meant for a stream of that name still to come.
        with suppress(UserError):
            if same_text(new.name, source.stream) and fitted(new, setup):
                return setup
    if old and old.resembles(new) and (old.source_id == new.source_id or not old_is_listed):
        return old.setup or setup
    return Setup()


def check_main_alarm(old: Stream, new: Stream, analysis: Analysis) -> None:
    """Refuses to take from the main alarm the channels that it works on. Slow."""
    before, after = (
        Pipeline(one.channels, one.rate, analysis, lenient=True).rules[0] for one in (old, new)
    )
    if before.can_fire and not after.can_fire:
        raise UserError(
            f"Nothing was changed, because the bed could then not alarm. {after.problem}"
        )
