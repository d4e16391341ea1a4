"""What a channel's label means: its kind, its electrodes and one canonical name."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ictalwatch.contract.montage import POSITIONS

Kind = Literal["eeg", "ecg", "eog", "emg", "spo2", "motion", "trigger", "other"]
Side = Literal["left", "right", "midline"]

_ELECTRODES = {name.upper(): name for name in POSITIONS}
_ELECTRODES |= {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_EARS = {"A1", "A2", "M1", "M2"}

# Each pattern must match a whole word of the label. Digits and punctuation separate words.
_KIND_WORDS: dict[Kind, str] = {
    "ecg": r"E[CK]G[LR]?",
    "eog": r"[HVLRIS]?EOG[HVLR]?|[HV]EO[LRU]?|LOC|ROC|LUC|RLC|EYES?",
    "emg": r"[LR]?EMG[LR]?|CHIN[LRZ]?|SUBMENTAL|[LR]?LEGS?|TIB(IALIS)?|DELTOID",
    "spo2": r"SPO|SAO|OSAT|SAT|PLETH\w*|PPG|OXIMET\w+",
    "motion": r"ACC(EL\w*)?[XYZ]?|GYRO\w*|MAG[XYZ]|MOTION|MOVEMENT|IMU|POS(ITION)?|QUAT\w*",
    "trigger": r"TRIG\w*|TRG|STATUS|STIM?|MARK(ER\w*)?|MKR?|EVENTS?|PHOTIC|SYNC|TTL|ANNOTATIONS?",
    "other": (
        r"RESP\w*|\w*FLOW|THOR\w*|CHEST|ABD\w*|NASAL|SNOR\w*|THERM\w*|TEMPERATURE|EFFORT|HR|BPM|"
        r"HEART|RATE|IBI|BURSTS|SUPPR|GSR|EDA|(ET)?CO|[AI][BC]P|PRESSURE|AUX\w*|MISC|BIO|DC|VNS|"
        r"BATTERY\w*|COUNTER|INDEX|TIME(STAMPS?)?|PACKET|VALIDATION|INTERPOLATED|IMPEDANCE|QUALITY|"
        r"(RAW)?CQ|ANALOG|DIGITAL|OTHER|GND|GROUND|LIGHT|SOUND|AUDIO|UNUSED|USED|HSI|HEADBANDON|BAND|"
        r"OPTICS|GAZE|PUPIL\w*|EYETRACK\w*|N?IRS|FNIRS"
    ),
}
# These are also test signals or depth contacts, so they count only beside scalp electrodes.
_OTHER_BESIDE_SCALP = re.compile(r"PULSE|PR|TEMP|BODY|EXG ?\d+|ERG\d|REF|CMS|DRL|\$A[12]|E")

_PREFIX = re.compile(r"^(?:S?EEG|ECOG|POL|RAW)(?:[\s._:-]+|(?=[A-Z]+[\dZ]))", re.IGNORECASE)
_SUFFIX = re.compile(r"[\s._:-]+EEG$|\s*[(\[][^()\[\]]*[)\]]$|\.+$", re.IGNORECASE)
_COMMON_REFERENCE = re.compile(r"[\s_:/-]+(?:REF\d?|LE|RE|AVG?|AVE|AR|CAR)$", re.IGNORECASE)
_JOINED_PAIR = re.compile(r"([A-Z]{1,2}(?:\d+|Z))([A-Z]{1,2}(?:\d+|Z)|REF|AVG)")


@dataclass(frozen=True)
class Channel:
    """One signal. `reference` is set only for a bipolar pair, which is electrode minus it."""

    label: str
    name: str
    kind: Kind
    electrode: str | None = None
    reference: str | None = None

    @property
    def side(self) -> Side | None:
        """The hemisphere. A pair that has an electrode in each counts as midline."""
        if self.electrode is None:
            return None
        across = [POSITIONS[name][0] for name in (self.electrode, self.reference) if name]
        left, right = min(across) < 0, max(across) > 0
        return "midline" if left == right else "left" if left else "right"


def describe_channels(
    labels: Sequence[str | None], kinds: Sequence[str | None] | None = None
) -> tuple[Channel, ...]:
    """Interpret the labels of one stream or file. `kinds` are the types its source declares.

    A label that nothing marks as another kind is EEG. A label such as "ECG" outranks a declared
    type of EEG, which many amplifiers give to every channel.
    """
    texts = [" ".join((label or "").replace("\x00", " ").split()) for label in labels]
    hints = [*(kinds or ()), *[None] * len(texts)]
    electrodes = _electrodes_in_use(texts)
    channels = [
        _describe(label or "", text or f"Ch{number}", hint or "", electrodes)
        for number, (label, text, hint) in enumerate(zip(labels, texts, hints, strict=False), 1)
    ]
    if any(channel.electrode for channel in channels):
        channels = [_beside_scalp(channel) for channel in channels]
    return _with_unique_names(channels)


def _describe(label: str, text: str, hint: str, electrodes: Mapping[str, str]) -> Channel:
    label = label if label.strip("\x00 ") else text
    bare = _bare(text)
    first, *rest = _parts(bare)
    electrode = electrodes.get(first)
    # "C3-GND" is EEG whatever its reference is called, and "Fp1 EOG" is not.
    kind = _kind(_PREFIX.sub("", text)) or _kind(hint)
    if electrode and kind == "other":
        kind = _kind(hint)
    if kind:
        return Channel(label, bare, kind)
    if electrode is None:
        return Channel(label, bare if re.search("[A-Za-z]", bare) else text, "eeg")
    reference = electrodes.get(rest[0]) if rest else None
    if reference is None or reference in _EARS:
        return Channel(label, electrode, "eeg", electrode)
    return Channel(label, f"{electrode}-{reference}", "eeg", electrode, reference)


def _bare(text: str) -> str:
    return _COMMON_REFERENCE.sub("", _SUFFIX.sub("", _PREFIX.sub("", text))) or text


def _parts(bare: str) -> list[str]:
    if joined := _JOINED_PAIR.fullmatch(bare.upper()):
        return list(joined.groups())
    return re.split(r"[\s._:/,–−-]+", bare.upper())


def _kind(text: str) -> Kind | None:
    words = re.findall("[A-Z]+", text.upper())
    for kind, pattern in _KIND_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return None


def _electrodes_in_use(texts: Sequence[str]) -> dict[str, str]:
    """The electrode names that can be trusted in this set.

    On a depth electrode or a cap numbered C1 to C32, C3 is a contact and not the 10-20 place.
    """
    parts = {part for text in texts for part in _parts(_bare(text))}
    strays = Counter(
        match[1]
        for part in parts - _ELECTRODES.keys()
        if (match := re.fullmatch(r"([A-Z]+)\d+", part))
    )
    electrodes = {
        spelling: name
        for spelling, name in _ELECTRODES.items()
        if strays[spelling.rstrip("0123456789")] < 2
    }
    if parts & electrodes.keys() and "03" not in parts:
        # A zero typed for the letter O.
        electrodes |= {"01": "O1", "02": "O2"}
    return electrodes


def _beside_scalp(channel: Channel) -> Channel:
    if channel.kind == "eeg" and _OTHER_BESIDE_SCALP.fullmatch(channel.name.upper()):
        return replace(channel, kind="other")
    return channel


def _with_unique_names(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    taken: set[str] = set()
    unique = []
    for channel in channels:
        name, copy = channel.name, 1
        while name in taken:
            copy += 1
            name = f"{channel.name}#{copy}"
        taken.add(name)
        unique.append(replace(channel, name=name))
    return tuple(unique)
