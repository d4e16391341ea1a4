"""Which character separates the cells of a table, and the cells of a line.

`csv.Sniffer` cannot be used: it takes decimal commas for separators, and gives up on tables
whose rows end in an empty cell or differ in length.
"""

import csv
import re
from collections.abc import Callable

BLANKS, ONE_COLUMN = " ", "\x1f"
# A comma and a space come first, for programs that also write decimal commas.
_SEPARATORS = ("\t", ";", "|", ", ", ",", BLANKS, ONE_COLUMN)


def best_separators(fit: Callable[[str], float]) -> tuple[float, list[str]]:
    """The best `fit` that any separator gives, and those that give it, the likeliest first."""
    fits = {separator: fit(separator) for separator in _SEPARATORS}
    best = max(fits.values())
    return best, [separator for separator in fits if fits[separator] == best]


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        line = re.sub(r"[ \t]+", " ", line.strip(" \t"))
    elif separator == ", ":
        line, separator = line.replace(", ", "\t"), "\t"
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    if "'" in line:  # PhysioNet's exports quote so.
        return [cell[1:-1] if cell[:1] == cell[-1:] == "'" else cell for cell in cells]
    return cells
