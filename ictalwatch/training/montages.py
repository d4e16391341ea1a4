"""Smaller montages cut from a full one, to see what fewer electrodes would have found."""

from collections.abc import Sequence

from ictalwatch.contract.channels import Channel
from ictalwatch.errors import UserError

# The ring that a headband covers. It ends at P7 and P8, because not every cap has O1 and O2.
HEADBAND = ("Fp1", "F7", "T7", "P7", "Fp2", "F8", "T8", "P8")
MONTAGES: dict[str, tuple[str, ...]] = {"full": (), "headband": HEADBAND, "two": ("T7", "T8")}


def electrodes_of(montage: str) -> tuple[str, ...]:
    """Empty for the full montage."""
    if montage not in MONTAGES:
        raise UserError(f"No montage is named {montage!r}. Choose from {', '.join(MONTAGES)}.")
    return MONTAGES[montage]


def rows_of(channels: Sequence[Channel], electrodes: Sequence[str]) -> list[int]:
    """The channels at these electrodes. Of bipolar ones, those that lie within them, if any do."""
    rows = [row for row, channel in enumerate(channels) if channel.electrode in electrodes]
    within = [row for row in rows if channels[row].reference in (None, *electrodes)]
    return within or rows
