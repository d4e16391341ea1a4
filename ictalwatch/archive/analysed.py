"""Analysed time that the journals lack, recovered from a stay's stored trends.

A worker that is killed leaves its last minutes out of the journals, and older releases left all.
"""

import numpy as np

from ictalwatch.archive.reader import Archive
from ictalwatch.contract import spans
from ictalwatch.contract.spans import LONGEST_DROPOUT_S, Interval


def analysed_since(archive: Archive, since: float) -> list[Interval]:
    """To the second, as the trends are stored."""
    stored = archive.span()
    if stored is None or stored[1] <= since + LONGEST_DROPOUT_S:
        return []
    found: list[Interval] = []
    for slot in archive.rows(max(since, stored[0]), stored[1]):
        for rows in slot:
            seconds = rows.seconds[rows.table["armed"][rows.chosen] >= 0.5].astype(float)
            for run in np.split(seconds, np.flatnonzero(np.diff(seconds) > 1) + 1):
                found += [(max(float(run[0]), since), float(run[-1]) + 1)] if len(run) else []
    return spans.merged(found, LONGEST_DROPOUT_S)
