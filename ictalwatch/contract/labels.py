"""What one label says by itself. `channels` decides on the whole set.

The words are those of clinical systems (Nihon Kohden, Natus, Micromed, Cadwell), sleep
laboratories, research amplifiers, headsets, and BIDS's channel types.
"""

import re
from dataclasses import dataclass
from typing import Literal

Kind = Literal["eeg", "ecg", "eog", "emg", "spo2", "motion", "trigger", "other"]

# Each pattern must match a whole word of the label. Digits and punctuation separate words.
_KIND_WORDS: dict[Kind, str] = {
    "ecg": r"\w*E[CK]G\w*",
    "eog": r"\w*EOG\w*|[HV]EO[LRU]?|LOC|ROC|LUC|RLC|EYES?",
    "emg": r"\w*EMG\w*|[CLR]?CHIN[CLRZ]?|SUBMENTAL|MENTON|[LR]?LEGS?[LR]?|[LR]?ARMS?|"
    r"TIB(IALIS|I?[DGILR])?|DELT(OID)?[DGLR]?|MASSETER",
    "spo2": r"SPO|SAO|OSAT|SAT|PLET\w*|PPG|OXIMET\w+",
    "motion": r"(ANG)?ACC(EL\w*)?[XYZ]?|GYRO\w*|MAG[XYZN]|MAGNETOMETER\w*|MOTION|MOVEMENT|IMU|"
    r"POS(ITION)?|QUAT\w*|ORNT|JNTANG|VEL|XYZ|ACTIVITY|ACTIGRAPH\w*",
    "trigger": r"\w*TRIGGER\w*|TRIG\w*|TRG|STATUS|STIM?|MARK|\w*MARKER\w*|MKR?|EVENTS?|PHOTIC|"
    r"\w*SYNC|TTL|ANNOTATIONS?",
    "other": (
        r"RESP\w*|\w*FLOW|THOR\w*|CHEST|ABD\w*|NASAL|CANNULA|SNOR\w*|THERM\w*|TEMPERATURE|EFFORT|"
        r"PTAF|[BC]?I?PAP|LEAK|HR|BPM|HEART\w*|RATE|BEAT|IBI|BURSTS|SUPPR|GSR|EDA|(ET|TC?|P)?CO|"
        r"[AI][BC]P|PRESSURE|AUX\w*|MISC|BIO|DC|VNS|BATTERY\w*|\w*COUNTER|INDEX|TIME(STAMPS?)?|"
        r"PACKET|VALIDATION|INTERPOLATED?|IMPEDANCE|QUALITY|(RAW)?CQ|ANALOG|DIGITAL|OTHER|GND|"
        r"GROUND|LIGHT|SOUND|AUDIO|MIC|UNUSED|USED|HSI|HEADBANDON|BAND|OPTICS|\w*GAZE|PUPIL\w*|"
        r"EYETRACK\w*|N?IRS|FNIRS"
    ),
}
_KIND_PATTERNS = {kind: re.compile(words) for kind, words in _KIND_WORDS.items()}
# BIDS's other types. As labels, some of these words could be a depth electrode's.
_OTHER_TYPES = re.compile(r"PD|ADC|DAC|REF|TEMP|HLU|FITERR|SYSCLOCK|LATENCY|(MEG|NIRS)\w*")
_INTRACRANIAL = re.compile(r"(SEEG|ECOG|IEEG|DBS)\b", re.IGNORECASE)
# A figure about an electrode, as in `C3 Impedance` or `POW.AF3.Theta`.
_ABOUT_AN_ELECTRODE = re.compile(
    r"IMP(ED\w*)?|QUALITY|[CE]Q|HSI|POW(ER)?|(DEL|THE|BE)TA[HL]?|ALPHA|GAMMA"
)

_PREFIX = re.compile(r"^(?:S?EEG|ECOG|POL|RAW)(?:[\s._:-]+|(?=[A-Z]+[\dZ]))", re.IGNORECASE)
_SUFFIX = re.compile(r"[\s._:-]+EEG$|\s*[(\[][^()\[\]]*[)\]]$|\.+$", re.IGNORECASE)
_COMMON_REFERENCE = re.compile(r"[\s_:/-]+(?:REF\d?|LE|RE|AVG?|AVE|AR|CAR)$", re.IGNORECASE)
_JOINED_PAIR = re.compile(r"([A-Z]{1,2}(?:\d+|Z))([A-Z]{1,2}(?:\d+|Z)|REF|AVG)")
_NUMBERED = re.compile(r"(\D*?)[\s._-]*(\d{1,6})(?:[\s_:/,–−+#-].*)?")


@dataclass(frozen=True)
class Label:
    """`bare` lacks the maker's prefix and a common reference, and `parts` are its pieces.

    `LAH3` is `number` 3 of the `series` LAH. `kind` is None unless a word of the label names one.
    """

    text: str
    bare: str
    parts: tuple[str, ...]
    series: str | None
    number: int
    kind: Kind | None

    @classmethod
    def of(cls, text: str) -> "Label":
        bare = _COMMON_REFERENCE.sub("", _SUFFIX.sub("", _PREFIX.sub("", text))) or text
        upper = bare.upper()
        joined = _JOINED_PAIR.fullmatch(upper)
        parts = tuple(joined.groups() if joined else re.split(r"[\s._:/,#–−-]+", upper))
        numbered = _NUMBERED.fullmatch(parts[0] if joined else upper)
        series, number = (numbered[1], int(numbered[2])) if numbered else (None, 0)
        # Nihon Kohden marks a copy of an input, kept for its reference, with $.
        kind = "other" if bare.startswith("$") else kind_in(_PREFIX.sub("", text))
        return cls(text, bare, parts, series, number, kind)

    @property
    def is_about_an_electrode(self) -> bool:
        return any(map(_ABOUT_AN_ELECTRODE.fullmatch, self.parts))


def kind_in(text: str) -> Kind | None:
    """The kind of signal, other than EEG, that a word of `text` names."""
    words = re.findall("[A-Z]+", text.upper())
    return next(
        (k for k, named in _KIND_PATTERNS.items() if any(map(named.fullmatch, words))), None
    )


def kind_of_type(declared: str) -> Kind | None:
    """The same for a channel's or a stream's declared type."""
    return kind_in(declared) or ("other" if _OTHER_TYPES.fullmatch(declared.upper()) else None)


def is_intracranial(declared: str) -> bool:
    """Of a type, or of a label that begins with one as in EDF+."""
    return _INTRACRANIAL.match(declared) is not None
