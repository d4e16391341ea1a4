"""The settings that decide what the pipeline computes and when it alarms."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ictalwatch.contract.base import AnyCase, Line, Model, Name, Priority

RATE = 256
HOP = 30
HOP_S = HOP / RATE
LOWEST_RATE, HIGHEST_RATE = 100, 5000
LIKELIHOOD = "likelihood"
# The alarms for seizures that go on too long, which no rule names, and their titles.
PROLONGED, STATUS = "prolonged_seizure", "status_epilepticus"
LONG_SEIZURE_TITLES = {PROLONGED: "Prolonged seizure", STATUS: "Possible status epilepticus"}

# The detector has already weighed duration and neighbours, so its rules ask little of either.
_ON_LIKELIHOOD: dict[str, Any] = {
    "measure": LIKELIHOOD,
    "direction": "above",
    "min_channels": 1,
    "min_duration_s": 1.0,
    "release_s": 20.0,
    "brief_s": 10.0,  # Anything shorter is no seizure by definition.
}

# Each is a complete rule. A rule that names one starts from these values and may override any.
PRESETS: dict[str, dict[str, Any]] = {
    "seizure": _ON_LIKELIHOOD | {"label": "Seizure", "level": 0.5, "release": 0.2},
    "seizure_sensitive": _ON_LIKELIHOOD
    | {"label": "Possible seizure", "level": 0.3, "release": 0.15},
    "seizure_specific": _ON_LIKELIHOOD | {"label": "Seizure", "level": 0.8, "release": 0.2},
    "apen_drop": {
        "label": "ApEn below baseline",
        "measure": "apen",
        "direction": "below",
        "relative": True,
        "level": 0.2,
        "release": 0.12,
    },
    "apen_published": {
        "label": "Low ApEn (published rule)",
        "measure": "apen",
        "direction": "below",
        "level": 0.5,
        "release": 0.6,
    },
}
DEFAULT_PRESET = "seizure"


class Rule(Model):
    """Alarm when `min_channels` stay beyond `level` for `min_duration_s`.

    With `relative`, `level` and `release` are distances from each channel's own baseline.
    """

    name: Name
    label: Line = ""
    measure: Annotated[str, AnyCase]
    direction: Annotated[Literal["below", "above"], AnyCase]
    level: float
    release: float | None = None
    relative: bool = False
    channels: tuple[Name, ...] = ()
    min_channels: int = Field(2, ge=1, le=256)
    # A dead lead takes 0.6 s to recognise, and until then it looks like low entropy.
    min_duration_s: float = Field(5.0, ge=1, le=3600)
    release_s: float = Field(10.0, ge=0, le=3600)
    # An episode with less time beyond `level` ends sooner, so that it cannot hide the next one.
    brief_s: float = Field(0.0, ge=0, le=3600)
    priority: Priority = "high"
    seizure: bool = True

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, given: Any) -> Any:
        if isinstance(given, str):
            given = {"preset": given}
        if not isinstance(given, dict) or "preset" not in given:
            return given
        own = dict(given)
        name = str(own.pop("preset")).strip().lower()
        if name not in PRESETS:
            raise ValueError(f"there is no preset {name!r}; choose from {', '.join(PRESETS)}")
        preset = dict(PRESETS[name])
        if "level" in own and "release" not in own:
            del preset["release"]  # It belongs to the preset's own level.
        return {"name": name, **preset, **own}

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.relative and not 0 <= self.release_level <= self.level:
            raise ValueError(
                "with relative = true, level and release are distances from the baseline: "
                f"they need 0 <= release <= level, not {self.release_level:g} and {self.level:g}"
            )
        if not self.relative and self.sign * (self.release_level - self.level) > 0:
            calm_side = "above" if self.direction == "below" else "below"
            raise ValueError(f"release must be at or {calm_side} the level, {self.level:g}")
        if self.channels and self.min_channels > len(self.channels):
            # Every named channel must agree, unless more were asked for than were named.
            if "min_channels" in self.model_fields_set:
                raise ValueError(
                    f"min_channels is {self.min_channels}, but only {len(self.channels)} "
                    "channels are named; lower it or name more"
                )
            object.__setattr__(self, "min_channels", len(self.channels))
        return self

    @property
    def sign(self) -> int:
        return 1 if self.direction == "above" else -1

    @property
    def release_level(self) -> float:
        return self.level if self.release is None else self.release

    @property
    def title(self) -> str:
        return self.label or self.name


def _distinct(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    if not rules:
        raise ValueError("at least one rule is needed, or the bed could never alarm")
    names = [rule.name for rule in rules]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"two rules are named {name!r}; give each its own name")
    return rules


Rules = Annotated[tuple[Rule, ...], Field(max_length=32), AfterValidator(_distinct)]


class Filters(Model):
    high_pass_hz: float = Field(0.5, ge=0.05, le=10)
    low_pass_hz: float = Field(45.0, ge=15, le=120)
    # Both mains frequencies lie outside the band, so both can go without knowing the country.
    notch_hz: tuple[Annotated[float, Field(ge=10, le=125)], ...] = (50.0, 60.0)


class Quality(Model):
    flat_uv: float = Field(1.0, gt=0)
    largest_uv: float = Field(5000.0, gt=0)


class Analysis(Model):
    """`measures` maps a measure's table to its parameters, which the measure itself checks.

    The first rule is the bed's main alarm: a bed is monitored only while that one can fire.
    Frequencies are in hertz, times in seconds, and a rule's level in its measure's own unit.

    >>> import ictalwatch
    >>> settings = ictalwatch.Analysis(rules=["seizure", {"preset": "apen_drop", "level": 0.3}])
    >>> [(rule.measure, rule.direction, rule.level) for rule in settings.rules]
    [('likelihood', 'above', 0.5), ('apen', 'below', 0.3)]
    """

    filters: Filters = Filters()
    quality: Quality = Quality()
    measures: dict[str, dict[str, Any]] = Field(default_factory=dict)
    rules: Rules = (Rule.model_validate(DEFAULT_PRESET),)
