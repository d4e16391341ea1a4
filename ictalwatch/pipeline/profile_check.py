"""Refuses a profile that names what no measure gives, or whose alarms could never work."""

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.profiles import Profile
from ictalwatch.contract.validation import suggest
from ictalwatch.errors import UserError
from ictalwatch.pipeline.alarms.rule_check import level_flaw
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.pipeline.measures.trends.extras import SPECTRA

# The pages can draw the four bands' powers in one row.
_COMBINED = "band_powers"


def check_profile(profile: Profile, base: Analysis) -> None:
    traces = catalogue(profile.applied_to(base))
    drawn = (*traces, *SPECTRA, _COMBINED)
    for name in profile.trends:
        if name not in drawn:
            raise UserError(f"There is no trend {name!r}. {suggest(name, drawn)}")
    for rule in (*(profile.rules or ()), *(profile.target.rules if profile.target else ())):
        if flaw := level_flaw(rule, traces[rule.measure]):
            raise UserError(flaw.text)
