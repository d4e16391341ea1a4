"""How a text recording is laid out: its separator, and where its names and samples begin."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ictalwatch.contract.units import is_counts, is_other_unit, microvolts_per
from ictalwatch.errors import UserError
from ictalwatch.recordings import numerals
from ictalwatch.recordings.delimiters import BLANKS, ONE_COLUMN, best_separators, split
from ictalwatch.recordings.limits import MAX_HEADER_BYTES, MAX_SIGNALS, NotEeg
from ictalwatch.recordings.text.makers import brainflow_names, listed_names
from ictalwatch.recordings.text.times import is_time

_SAMPLE_CHARACTERS = 40_000
_MOST_TITLE_LINES = 5000
_COMMENT = re.compile(r'\s*"?(?:%|//|```|#(?![A-Z/0]+[!?]?(?:[,;\t|"]|$)))')
_PLAIN_UNIT = re.compile(
    r"[(\[]?(|-+|[mµun]?s|secs?|seconds|ms(ec)?|a\.?u\.?|hh:mm.*|units?|n/?a)[)\]]?"
)


@dataclass(frozen=True)
class Layout:
    """`names` and `units` have an entry for each column, blank where the file gives none.

    `lengths` are the numbers of cells that many rows have.
    """

    separator: str
    mark: numerals.Mark | None
    preamble: list[str]
    names: list[str]
    units: list[str]
    header: str | None
    first_line: int
    sample: list[list[str]]
    lengths: list[int]


def _is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_filler(line: str) -> bool:
    """A comment, or a row that is empty but for its separators."""
    return not line.strip(' \t\xa0,;|"') or _is_comment(line)


def find_layout(lines: list[str], path: Path) -> Layout:
    """From the file's first lines. The last of them are samples, however long the title."""
    content = [line for line in lines if not is_filler(line)]
    tail = _tail(content)
    best, tied = best_separators(partial(_share_of_values, tail))
    if best < 0.1:
        raise NotEeg(
            f"{path} has no rows of numbers in its first {MAX_HEADER_BYTES >> 20} MB, so it is not "
            "a recording. Save a row for each sample and a column for each channel."
        )
    layouts, refusals = [], []
    for separator in tied:
        try:
            layouts.append(_layout(lines, tail, separator, path))
        except UserError as refusal:
            refusals.append(refusal)
    named = [layout for layout in layouts if any(layout.names)]
    if named or (layouts and not refusals):
        return (named or layouts)[0]
    raise refusals[0]


def _tail(content: list[str]) -> list[str]:
    count = max(2, min(100, _SAMPLE_CHARACTERS // max(map(len, content[-100:]), default=1)))
    # The very last line may be cut short.
    return content[len(content) // 2 : -1][-count:] if len(content) > 4 else content[-1:]


def _is_value(cell: str) -> bool:
    return numerals.is_number(cell) or is_time(cell)


def _share_of_values(lines: list[str], separator: str) -> float:
    rows = [split(line, separator) for line in lines]
    if not rows:
        return 0.0
    width, alike = Counter(map(len, rows)).most_common(1)[0]
    if width == 1 and separator != ONE_COLUMN:
        return 0.0
    cells = [cell for row in rows for cell in row[: 2 * MAX_SIGNALS] if cell]
    values = sum(_is_value(cell) or numerals.is_missing(cell) for cell in cells)
    share = values / max(1, len(cells)) * alike / len(rows)
    # Any sentence has blanks, and many a name has a number in it.
    return 0.0 if separator == BLANKS and share < 0.45 else share


def _layout(lines: list[str], tail: list[str], separator: str, path: Path) -> Layout:
    rows = [split(line, separator) for line in tail]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width > MAX_SIGNALS + 64:
        raise UserError(
            f"{path} has {width} columns, and the limit is {MAX_SIGNALS} signals. Save a row for "
            "each sample and a column for each channel."
        )
    rows = [row for row in rows if len(row) == width]
    filled = [place for place in range(width) if any(row[place] for row in rows)]
    valued = [place for place in filled if any(_is_value(row[place]) for row in rows)] or filled
    has_fractions = all(any(not cell.lstrip("-").isdigit() for cell in row) for row in rows)
    first = _first_sample(lines, separator, valued, has_fractions, path)
    above = [number for number in range(first) if lines[number].strip(' \t,;|"`')]
    units: list[str] = []
    if above and _is_units(cells := _heading(lines[above[-1]], separator), len(above) > 1):
        units = [cell.strip("()[]-") for cell in cells]
        above.pop()
    sample = _sample(lines[first:], separator)
    needed = max(valued, default=0) + 1
    numbered = [row[0] for row in sample[:3]] == ["1", "2", "3"]
    listed = next(filter(None, (listed_names(lines[number], width) for number in above[::-1])), [])
    names = []
    if above and not listed_names(lines[above[-1]], width):
        names = _names(lines[above[-1]], above[-1] + 1, separator, needed, numbered, path)
    header = lines[above.pop()] if names else None
    names = names or listed or brainflow_names(sample)
    if not names and separator == ",":
        _refuse_split_decimals(sample, first + 1, path)
    while names and not names[-1] and len(names) > needed:
        names.pop()
    counts = Counter(max((n for n, cell in enumerate(row, 1) if cell), default=0) for row in sample)
    lengths = sorted(length for length, count in counts.items() if count > 2 + len(sample) // 50)
    width = len(names) or max([max(filled, default=0) + 1, *lengths])
    cells = [cell for row in sample for cell in row]
    return Layout(
        separator=separator,
        mark=numerals.decimal_mark(cells) or _commoner_mark(cells),
        preamble=[lines[number][:2000] for number in above],
        names=names or [""] * width,
        units=(units + [""] * width)[:width],
        header=header,
        first_line=first + 1,
        sample=[(row + [""] * width)[:width] for row in sample],
        lengths=lengths,
    )


def _commoner_mark(cells: list[str]) -> numerals.Mark | None:
    """Where both are used, so that the odd cell is the one that gets judged."""
    marks = Counter(filter(None, (numerals.decimal_mark([cell]) for cell in cells)))
    return marks.most_common(1)[0][0] if marks else None


def _sample(lines: list[str], separator: str) -> list[list[str]]:
    rows, size = [], 0
    for line in lines:
        if not is_filler(line):
            rows.append(split(line, separator))
            size += len(line) + 1
        if size > _SAMPLE_CHARACTERS and len(rows) > 8:
            break
    return rows


def _first_sample(
    lines: list[str], separator: str, valued: list[int], has_fractions: bool, path: Path
) -> int:
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        cells = [] if _is_comment(line) else split(line, separator)
        own = [cells[place] for place in valued if place < len(cells)]
        values = sum(map(_is_value, own))
        words = sum(not (_is_value(cell) or numerals.is_missing(cell)) for cell in own)
        # "Rate,256,,," and "Date,12:30" are details of the export.
        is_detail = words > 0 and not _is_value(own[0]) and values < 2
        blank = not values and not words and any(cell.strip("-") for cell in own)
        is_sample = (values > words and not is_detail) or blank
        is_names = (len(cells) > 2 or has_fractions) and _is_numbering(cells)
        if is_sample and 2 * len(own) > len(valued) and not is_names:
            return number
    raise UserError(
        f"{path} has no row of samples in its first {_MOST_TITLE_LINES} lines. Save a row for each "
        "sample and a column for each channel."
    )


def _is_numbering(cells: list[str]) -> bool:
    """Columns named 0, 1, 2 and so on, perhaps after one for the time."""
    numbers = cells if cells and cells[0].isdigit() else cells[1:]
    counted = ([str(start + step) for step in range(len(numbers))] for start in (0, 1))
    return bool(numbers) and numbers in counted


def _heading(line: str, separator: str) -> list[str]:
    return split(re.sub(r"^\s*(%|#|//)+ ?", "", line), separator)


def _is_units(cells: list[str], is_below_another: bool) -> bool:
    def is_unit(cell: str) -> bool:
        bare = cell.strip("()[]")
        is_voltage = microvolts_per(bare) and not numerals.is_number(bare)
        return bool(is_voltage or is_counts(bare) or is_other_unit(bare))

    plain = [cell for cell in cells if not _PLAIN_UNIT.fullmatch(cell.lower())]
    units = sum(map(is_unit, plain))
    if not is_below_another:
        return bool(plain) and units == len(plain)
    return 2 * units > len(plain) or not plain


def _names(
    line: str, number: int, separator: str, needed: int, numbered: bool, path: Path
) -> list[str]:
    """The names on the line above the samples, or none if it is a title or a comment."""
    cells = _heading(line, separator)
    named = [cell for cell in cells if cell]
    is_remark = "=" in line or any(re.search(r":\s|:$|^rate\b", c, re.IGNORECASE) for c in named)
    is_short_row = len(named) > 1 and all(map(numerals.is_number, named))
    if is_remark or (2 * len(named) <= needed and needed > 2 and not is_short_row):
        return []
    if _is_comment(line):
        return cells if len(cells) == needed and not line.lstrip().startswith("`") else []
    is_damaged = any(re.search(r"(^|\s)-?\d+[.,]\d+$", cell) for cell in named)
    if is_damaged or (is_short_row and len(cells) < needed):
        raise UserError(
            f"{path}, line {number}: it is neither column names nor a row of numbers. Correct it, "
            "or begin it with # if it is a remark."
        )
    if len(named) == 2 and numerals.is_number(named[1]) and len(named[1]) > 1:
        return []
    if len(cells) >= needed and (separator != BLANKS or len(cells) == needed):
        return cells
    if numbered and len(cells) == needed - 1:  # R gives its row numbers no name.
        return ["", *cells]
    if len(cells) == 1 and needed > 2:
        return []
    raise UserError(
        f"{path}, line {number + 1}: there are {needed} values under {len(cells)} column names. "
        "If the numbers have decimal commas, save with ; between columns. If line "
        f"{number} is a title, begin it with #."
    )


def _refuse_split_decimals(sample: list[list[str]], line: int, path: Path) -> None:
    """`12,5,-3,25` is four whole numbers, or two with decimal commas."""
    pairs = all(
        len(row) % 2 == 0
        and all(re.fullmatch(r"-?\d+", cell) for cell in row[::2])
        and all(cell.isdigit() for cell in row[1::2])
        for row in sample
    )
    signed = any(cell.startswith("-") for row in sample for cell in row)
    padded = any(re.match(r"0\d", cell) for row in sample for cell in row)
    if pairs and (signed or padded):
        raise UserError(
            f"{path}, line {line}: the commas could separate columns or be decimal commas. Add a "
            "first line that names the columns, or save with a decimal point."
        )
