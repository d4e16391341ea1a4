"""Which labels of a set are scalp electrodes, which are implanted contacts, and which neither."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from ictalwatch.contract.labels import Label
from ictalwatch.contract.montage import POSITIONS

_SPELLINGS = {name.upper(): name for name in POSITIONS}
_SPELLINGS |= {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_EARS = {"A1", "A2", "M1", "M2"}
# Electrodes of dense caps (the 10-5 system) and of the lowest chain, for which we have no position.
_UNPLACED = re.compile(
    r"(AFP|AFF|FFC|FFT|FCC|FTT|CCP|TTP|CPP|TPP|PPO|POO|OI|NFP)(Z|\d\d?H?)"
    r"|(FP|AF|F|FC|FT|C|T|CP|TP|P|PO|O|I|N)\d\d?H|(F|FT|T|TP|P|PO)1[12]|CB[12Z]"
)
_WHOLE_MONTAGE = 4
_FEWEST_SHARING = 3

_FEWEST_CONTACTS = 4
# A shaft is numbered from its tip. A series that begins later is of inputs that nobody renamed.
_LATEST_FIRST_CONTACT = 16
_NUMBER_ALONE = re.compile(r"|CH(AN(NEL)?)?|EEG|E[EX]G CH(AN(NEL)?)?")
_SPARE_INPUTS = re.compile(
    r"EXG|EXT?|EXTRA|ERG|BIP(OLAR)?|BP|BN|EL|ELEC(TRODE)?|IN|INPUT|NA|NC|SPARE|FREE|EMPTY|OPEN|"
    r"UNK(NOWN)?|AC|ADC?|DIF+|POLY?|PHYS|SENSOR|SIG(NAL)?|USER"
)
_ANATOMICAL = re.compile(r"[LR].+|.+'|G|.*(GRID|STRIP|DEPTH|HIP|AMY).*")
# Words for other signals that are also names of shafts: LOC is the left occipital one.
_ALSO_SHAFTS = {"LOC", "ROC", "LUC", "RLC", "SAT", "HR", "CO", "TCO", "PCO", "POS", "PAP", "MIC"}
# These are also test signals, so they count only beside electrodes or contacts.
_SENSORS = re.compile(r"PULSE?\+?|PR|TEMP|BODY|REF|CMS|DRL|E|Z|PG[12]")
_SMALLEST_NET = 16

NO_ELECTRODE = "names no electrode, beside a scalp montage"
SPARE_INPUT = "a spare or auxiliary input"


class Electrodes:
    def __init__(self, every: Sequence[Label]) -> None:
        labels = list(filter(_may_be_eeg, every))
        self._series: dict[str, set[int]] = defaultdict(set)
        for label in labels:
            if label.series is not None:
                self._series[label.series].add(label.number)
        parts = {part for label in labels for part in label.parts}
        self._places = _places_in_use(parts)
        pairs = {pair for label in labels if (pair := self._pair(label))}
        self._on_scalp = len({name for pair in pairs for name in pair if name} - _EARS)
        self._shared = _shared_reference(pairs)
        self._shafts = self._find_shafts()

    def of(self, label: Label) -> tuple[str, str | None] | None:
        """The electrode, and the one that it is measured against if the two are a bipolar pair."""
        pair = self._pair(label)
        return (pair[0], None) if pair and pair[1] == self._shared else pair

    def is_contact(self, label: Label) -> bool:
        return label.series in self._shafts

    def is_mentioned(self, label: Label) -> bool:
        return any(part in self._places for part in label.parts)

    def doubt(self, label: Label) -> str | None:
        """Why a label that is no scalp electrode is no EEG in this company. None if it is EEG."""
        series, numbers = label.series, self._series.get(label.series or "", set())
        if self.is_contact(label) or _UNPLACED.fullmatch(label.parts[0]):
            return None
        if series == "E" and len(numbers) >= _SMALLEST_NET:  # A geodesic net.
            return None
        if self._on_scalp >= _WHOLE_MONTAGE:
            return NO_ELECTRODE
        is_spare = series is not None and _is_spare(series, numbers)
        if (self._on_scalp or self._shafts) and (
            is_spare or _SENSORS.fullmatch(label.bare.upper())
        ):
            return SPARE_INPUT
        # Two or three electrodes may be all that somebody got round to naming.
        is_unnamed = series is not None and _NUMBER_ALONE.fullmatch(series)
        is_eeg = is_unnamed or "EEG" in label.text.upper() or self._shafts
        return NO_ELECTRODE if self._on_scalp > 1 and not is_eeg else None

    def _pair(self, label: Label) -> tuple[str, str | None] | None:
        electrode, reference = (self._places.get(part) for part in (*label.parts, "")[:2])
        return (electrode, None if reference in _EARS else reference) if electrode else None

    def _find_shafts(self) -> set[str]:
        """Depth electrodes, strips and grids: series that begin early and skip few numbers."""
        placed = {_row(spelling) for spelling in self._places}
        shafts = {
            series
            for series, numbers in self._series.items()
            if len(numbers) >= _FEWEST_CONTACTS
            and min(numbers) <= _LATEST_FIRST_CONTACT
            and max(numbers) - min(numbers) < 4 * len(numbers)
            and not (series in placed or _NUMBER_ALONE.fullmatch(series))
            and not (_SPARE_INPUTS.fullmatch(series) or _UNPLACED.fullmatch(f"{series}1"))
        }
        # X and E are shafts in some centres, and in others the polygraphic and eye inputs.
        if self._on_scalp >= _WHOLE_MONTAGE or (self._on_scalp > 1 and shafts <= {"X", "E"}):
            others = shafts - {"X", "E"}
            return others if len(others) > 1 else set(filter(_ANATOMICAL.fullmatch, others))
        return shafts


def may_be_contact(label: Label) -> bool:
    return label.series in _ALSO_SHAFTS


def _may_be_eeg(label: Label) -> bool:
    if label.parts[0] in _SPELLINGS:
        return label.kind in (None, "other") and not label.is_about_an_electrode
    return label.kind is None or may_be_contact(label)


def _row(spelling: str) -> str:
    return spelling.rstrip("0123456789")


def _is_spare(series: str, numbers: set[int]) -> bool:
    # Natus calls an input C41 until somebody names it.
    is_natus = series == "C" and max(numbers, default=0) > _LATEST_FIRST_CONTACT
    return is_natus or _SPARE_INPUTS.fullmatch(series) is not None


def _places_in_use(parts: set[str]) -> dict[str, str]:
    """The electrode names that can be trusted in this set, by their spelling.

    On a depth electrode or a cap numbered C1 to C32, C3 is a contact and not the 10-20 place.
    """
    rows: dict[str, set[int]] = defaultdict(set)
    for part in parts:
        if numbered := re.fullmatch(r"([A-Z]+)(\d{1,6})", part):
            rows[numbered[1]].add(int(numbered[2]))

    def strays(row: str) -> int:
        names = (f"{row}{number}" for number in rows[row] if number <= _LATEST_FIRST_CONTACT)
        return sum(name not in _SPELLINGS and not _UNPLACED.fullmatch(name) for name in names)

    numbered_rows = {row for row in rows if strays(row) >= 2}
    if rows["T"] >= set(range(1, 9)):  # T3 and T7 are one place, so no cap has both.
        numbered_rows.add("T")
    # F1 to F10 are all places on the scalp, and so such a row must be judged by its company.
    full_rows = {row for row, numbers in rows.items() if numbers >= {1, 2, 3, 4}}
    certain = {part for part in parts & _SPELLINGS.keys() if _row(part) not in numbered_rows}
    if len({part for part in certain if _row(part) not in full_rows} - _EARS) >= _WHOLE_MONTAGE:
        numbered_rows = {row for row in numbered_rows if 1 in rows[row]}
    elif any(not _SPARE_INPUTS.fullmatch(row) for row in numbered_rows - {"X", "E"}):
        numbered_rows |= full_rows
    places = {text: name for text, name in _SPELLINGS.items() if _row(text) not in numbered_rows}
    if parts & places.keys() and "03" not in parts:
        places |= {"01": "O1", "02": "O2"}  # A zero typed for the letter O.
    return places


def _shared_reference(pairs: set[tuple[str, str | None]]) -> str | None:
    """`Fp1-Cz`, `F7-Cz` and so on are a referential montage. A few true pairs may lie beside it."""
    uses = Counter(reference for _, reference in pairs)
    for reference, count in uses.most_common(1):
        if count >= _FEWEST_SHARING and 3 * count > 2 * len(pairs):
            return reference
    return None
