"""What suits a kind of patient: alarm rules, trends and a montage, chosen at admission."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ictalwatch.contract.analysis import DEFAULT_PRESET, LIKELIHOOD, Analysis, Rule, Rules
from ictalwatch.contract.base import AnyCase, Line, Model, Name
from ictalwatch.contract.validation import suggest
from ictalwatch.errors import UserError

Key = Annotated[Name, AnyCase]
TARGET_RULES = {"below": "below_target", "above": "above_target"}
NEWBORN = (
    "The detector has never seen a newborn. It may miss seizures and raise false alarms: "
    "read the aEEG and the EEG."
)
_INFANT = "The detector has never seen an infant. It may miss seizures and raise false alarms."
_YEARS = {"days": 1 / 365.25, "weeks": 7 / 365.25, "months": 1 / 12, "years": 1.0}
_NEWBORN_YEARS, _OLDEST_YEARS = 28 * _YEARS["days"], 130
# An alarm ends this share of the band's width inside it, so that a line on the edge gives one.
_RELEASE_SHARE = 0.1


class Age(Model):
    """At admission."""

    value: float = Field(ge=0)
    unit: Annotated[Literal["days", "weeks", "months", "years"], AnyCase] = "years"

    @property
    def years(self) -> float:
        return self.value * _YEARS[self.unit]

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit.removesuffix('s') if self.value == 1 else self.unit}"

    @model_validator(mode="after")
    def _is_human(self) -> Self:
        if self.years > _OLDEST_YEARS:
            raise ValueError(f"{self} is too old. Give the age, not the year of birth")
        return self


class Band(Model):
    low: float
    high: float

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"the low end, {self.low:g}, must be under the high end")
        return self


class Target(Band):
    """A band in which a measure should stay, with an alarm on either side."""

    measure: Key = "suppression_all"
    min_duration_s: float = Field(120.0, ge=1, le=3600)
    label_below: Name = "Below the target"
    label_above: Name = "Above the target"

    @property
    def rules(self) -> tuple[Rule, ...]:
        inside = _RELEASE_SHARE * (self.high - self.low)
        both = {"measure": self.measure, "min_duration_s": self.min_duration_s, "release_s": 30}
        both |= {"priority": "medium", "seizure": False}
        sides = (
            ("below", self.label_below, self.low, self.low + inside),
            ("above", self.label_above, self.high, self.high - inside),
        )
        return tuple(
            Rule.model_validate(
                {"name": TARGET_RULES[side], "label": label, "direction": side, "level": level}
                | {"release": round(release, 9), **both}
            )
            for side, label, level, release in sides
        )


class Profile(Model):
    """A stay keeps its own copy, so no later edit of the settings changes a patient's alarms."""

    name: Key
    label: Line = ""
    # It is suggested for patients under this age, unless one for younger patients fits.
    under_years: float | None = Field(None, gt=0)
    rules: Rules | None = None  # None leaves the ward's.
    target: Target | None = None
    measures: dict[str, dict[str, Any]] = Field(default_factory=dict)
    trends: Annotated[tuple[Key, ...], Field(max_length=32)] = ()
    montage: Annotated[
        Literal["longitudinal", "transverse", "average", "neonatal", "recorded"] | None, AnyCase
    ] = None
    note: Line = ""

    @property
    def title(self) -> str:
        return self.label or self.name

    def __str__(self) -> str:
        target = self.target and f", target {self.target.low:g} to {self.target.high:g}"
        return self.title + (target or "")

    def applied_to(self, analysis: Analysis) -> Analysis:
        band = self.target.rules if self.target else ()
        names = {rule.name for rule in band}
        rules = [rule for rule in self.rules or analysis.rules if rule.name not in names]
        own = {name: analysis.measures.get(name, {}) | one for name, one in self.measures.items()}
        changed = {"rules": (*rules, *band), "measures": analysis.measures | own}
        return analysis.model_copy(update=changed)

    def aiming_at(self, band: Band | None) -> Self:
        if band is None:
            return self
        if self.target is None:
            raise UserError(f"The profile {self.title!r} has no target. Leave the target out.")
        return self.model_copy(update={"target": self.target.model_copy(update=dict(band))})


# Under 10 µV from peak to peak is the usual meaning of "suppressed" in adults.
_SUPPRESSED = {"within_uv": 5}
BUILT_IN: dict[str, dict[str, Any]] = {
    "adult_icu": {
        "label": "Adult ICU",
        "rules": [DEFAULT_PRESET],
        "trends": [LIKELIHOOD, "spectrogram", "asymmetry", "adr"],
        "montage": "longitudinal",
    },
    "epilepsy_unit": {
        "label": "Epilepsy unit",
        "rules": ["seizure_sensitive"],
        "trends": [LIKELIHOOD, "rhythmicity_spectrogram", "heart_rate"],
        "montage": "longitudinal",
    },
    "sedation": {
        "label": "Sedation to burst suppression",
        "rules": [DEFAULT_PRESET],
        "target": {
            "low": 50,
            "high": 90,
            "label_below": "Too little suppression",
            "label_above": "Too much suppression",
        },
        "measures": {"suppression": _SUPPRESSED, "ibi": _SUPPRESSED},
        "trends": ["suppression_all", "ibi", "band_powers", "spectral_edge", LIKELIHOOD],
        "montage": "longitudinal",
    },
    "child": {
        "label": "Child",
        "under_years": 18,
        "rules": [DEFAULT_PRESET],
        "trends": [LIKELIHOOD, "aeeg", "spectrogram"],
        "montage": "longitudinal",
    },
    "newborn": {
        "label": "Newborn",
        "under_years": _NEWBORN_YEARS,
        "rules": [{"preset": DEFAULT_PRESET, "label": "Possible seizure"}],
        "measures": {"ibi": {"within_uv": 12.5, "shortest_s": 2}},
        "trends": ["aeeg", "ibi", LIKELIHOOD],
        "montage": "neonatal",
        "note": NEWBORN,
    },
}


def with_built_in(given: Any) -> Any:
    """A site's table of a built-in name changes only the keys that it gives."""
    if not isinstance(given, Mapping):
        return given
    tables: dict[str, Any] = {name: {"name": name, **one} for name, one in BUILT_IN.items()}
    for name, own in given.items():
        if isinstance(own, Mapping):
            base = tables.get(name, {})
            inner = (key for key in ("target", "measures") if isinstance(own.get(key), Mapping))
            own = {**base, **own, **{key: base.get(key, {}) | own[key] for key in inner}}
            own["name"] = name
        tables[name] = own
    return tables


def named(name: str, profiles: Mapping[str, Profile]) -> Profile:
    if (found := profiles.get(name.replace("-", "_"))) is None:
        raise UserError(f"There is no profile {name!r}. {suggest(name, profiles)}")
    return found


def cautions(profile: Profile | None, age: Age | None) -> list[str]:
    """What whoever reads this patient's alarms must know. The age counts under any profile."""
    found = [profile.note] if profile and profile.note else []
    if age and age.years < 1 and NEWBORN not in found:
        found.append(NEWBORN if age.years < _NEWBORN_YEARS else _INFANT)
    return found
