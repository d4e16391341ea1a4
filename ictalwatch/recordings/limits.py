"""The limits that every format shares. Each is far above real use."""

from pathlib import Path

from ictalwatch.errors import UserError

MAX_SIGNALS = 1024
RATES = (1.0, 100_000.0)
MAX_GAPS = 100_000
MAX_ANNOTATIONS = 100_000
MAX_ANNOTATION_BYTES = 2**24
MAX_HEADER_BYTES = 2**20
# Thirty years. A longer timeline is damage.
MAX_SECONDS = 1e9

EXPORT_AGAIN = "Copy or export the recording again."
ANNOTATIONS_CUT = (
    f"The annotations pass the limit of {MAX_ANNOTATIONS:,} entries or "
    f"{MAX_ANNOTATION_BYTES >> 20} MB. The later ones are left out."
)


class NotEeg(UserError):
    """The file is sound, but is no EEG recording. Beside one, it is passed over."""


def check_signal_count(count: float, path: Path) -> None:
    if count > MAX_SIGNALS:
        raise UserError(
            f"{path} declares {count:.0f} signals, and the limit is {MAX_SIGNALS}. "
            "Export fewer channels."
        )


def is_usable(rate: float | None) -> bool:
    return rate is not None and RATES[0] <= rate <= RATES[1]
