"""Whether missing signal is a gap, or a few lost samples. Files and streams share this rule.

Lost samples are analysed as blanks, and everything goes on. After a gap, every window restarts.
"""

LONGEST_LOSS_S = 1.0
# An episode that has not been seen for this long is over: whatever comes next is a new danger.
LONGEST_UNSEEN_S = 30.0


def lost_samples(missing_s: float, rate: float) -> int | None:
    """How many blanks stand for `missing_s` of signal; None if that is a gap, or is not known."""
    count = round(missing_s * rate) if abs(missing_s) <= 2 * LONGEST_LOSS_S else -1
    return count if 0 <= count <= round(LONGEST_LOSS_S * rate) else None
