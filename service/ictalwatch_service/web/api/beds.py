"""Beds: who is in them, their stream, their rules, standby and baseline."""

import asyncio
from datetime import timedelta
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field

from ictalwatch.contract.analysis import Rules
from ictalwatch.contract.base import Model, Name
from ictalwatch.contract.settings import BedId
from ictalwatch.contract.streams import Setup, Source, Stream
from ictalwatch.errors import UserError
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.alarms.rule_check import level_flaw
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.ward import admissions
from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.carts import Cart, remember
from ictalwatch.ward.records import Binding, Patient, Record, Span, Standby, Stay
from ictalwatch_bus.clock import now
from ictalwatch_service.ward import setups, streams
from ictalwatch_service.ward.service import WardService
from ictalwatch_service.ward.views import BedView
from ictalwatch_service.web.api import profiles
from ictalwatch_service.web.api.access import Clinician, Display
from ictalwatch_service.web.api.common import Occupant, Ward

router = APIRouter(tags=["beds"])

_LONGEST_STANDBY_MINUTES = 240
_SHORTEST_BASELINE_S, _LONGEST_BASELINE_S = 30, 600


class Admission(Setup, profiles.ProfileChoice):
    bed: BedId
    uid: str = Field(description="Of a stream in /streams.")
    patient: Patient = Patient()
    markers: Name | None = None


class Confirmation(Setup):
    uid: str


class Correction(Setup):
    replaces: Annotated[
        Setup | None, Field(description="Refuse unless this is still the bed's setup.")
    ] = None


class BedSetup(Setup):
    uid: str | None = Field(description="Of the bed's stream, if that is known.")


class StandbyRequest(Model):
    reason: Name
    minutes: float = Field(gt=0, le=_LONGEST_STANDBY_MINUTES)


class RuleSet(Model):
    rules: Rules
    replaces: Annotated[
        Rules | None, Field(description="Refuse unless these are still the bed's rules.")
    ] = None


@router.get("/beds")
async def list_beds(ward: Ward, _: Display) -> list[BedView]:
    return ward.beds()


@router.get("/beds/{bed}")
async def get_bed(ward: Ward, _: Display, stay: Occupant) -> BedView:
    return ward.bed(stay)


@router.post("/beds", status_code=201)
async def admit(ward: Ward, user: Clinician, admission: Admission) -> BedView:
    source = _source_of(streams.listed(ward, admission.uid), admission, admission.markers)
    cart = (
        await _checked(ward, admission.uid, admission.setup, user)
        if setups.given(admission)
        else []
    )
    profile = await profiles.chosen(ward, admission.bed, admission)
    stay, use = admissions.admit(
        ward.ledger,
        ward.replica.keys.ward,
        admission.bed,
        source,
        now(),
        user,
        patient=admission.patient,
        age=admission.age,
        profile=profile,
        confirmed_uid=admission.uid,
        confirmed=now(),
    )
    await ward.commit(*cart, stay, use)
    return ward.bed(stay)


@router.post("/beds/{bed}/discharge", status_code=204)
async def discharge(ward: Ward, user: Clinician, stay: Occupant) -> None:
    heard = ward.reports.last_heard(stay.id)
    analysed = heard.analysed if heard else None
    await ward.commit(*admissions.discharge(ward.ledger, stay, now(), user, analysed))


@router.post("/beds/{bed}/confirm")
async def confirm_stream(
    ward: Ward, user: Clinician, stay: Occupant, confirmation: Confirmation
) -> BedView:
    """Say that a stream is this patient's: answers a bed's question, or changes its amplifier.

    The bed's unit, labels and channels stay only if it is the same sender, restarted.
    The answer to a `new_replay` question discharges the patient, and starts a new stay.
    """
    uid, given = confirmation.uid, setups.given(confirmation)
    heard = ward.reports.last_heard(stay.id)
    if heard and (asked := heard.question) and asked.kind == "new_replay" and uid in asked.streams:
        ward_id = ward.replica.keys.ward
        await ward.commit(
            *admissions.renew(ward.ledger, ward_id, stay, now(), user, heard.analysed)
        )
        return ward.bed(ward.ledger.stay_in(stay.bed) or stay)
    stream, setup = streams.listed(ward, uid), await _kept_for(ward, stay, uid)
    source = _source_of(stream, setup.model_copy(update=given), stay.source.markers)
    cart = await _checked(ward, uid, source.setup, user) if given else []
    admissions.check_free(ward.ledger, source, stay.bed)
    return await _change(ward, stay, user, *cart, source=source, confirmed_uid=uid, confirmed=now())


@router.get("/beds/{bed}/setup")
async def get_setup(ward: Ward, _: Display, stay: Occupant, uid: str | None = None) -> BedSetup:
    """The unit, labels and channels that a person has given. Null is as the stream says.

    With `uid`, those that the bed would keep if that stream were confirmed.
    """
    if uid:
        return BedSetup(uid=uid, **dict(await _kept_for(ward, stay, uid)))
    return BedSetup(uid=_uid_of(ward, stay), **dict(stay.source.setup))


@router.put("/beds/{bed}/setup")
async def correct_setup(
    ward: Ward, user: Clinician, stay: Occupant, correction: Correction
) -> BedView:
    """Corrects the fields that are given. The analysis starts afresh; stored EEG stays as it is."""
    if (uid := _uid_of(ward, stay)) is None:
        raise Conflict(
            "This bed has no stream yet to check that against. Start its sender, or confirm it."
        )
    setup = stay.source.setup.model_copy(update=setups.given(correction))
    cart = await _checked(ward, uid, setup, user)
    if (old := streams.bound(ward, stay)) and old.uid == uid:
        analysis = ward.analysis_for(stay)
        await asyncio.to_thread(setups.check_main_alarm, old, old.set_up(setup), analysis)
    current = (ward.ledger.get(Stay, stay.id) or stay).source
    if current != stay.source or correction.replaces not in (None, current.setup):
        raise Conflict(
            "Someone has changed this bed's channels, unit or amplifier since you opened them, so "
            "nothing was changed. Look at theirs, then make your change again."
        )
    return await _change(ward, stay, user, *cart, source=current.with_setup(setup))


@router.put("/beds/{bed}/patient")
async def set_patient(ward: Ward, user: Clinician, stay: Occupant, patient: Patient) -> BedView:
    """Corrects the name. For another patient, discharge and admit."""
    admissions.check_patient(ward.ledger, patient, stay.bed)
    return await _change(ward, stay, user, patient=patient)


@router.put("/beds/{bed}/standby")
async def start_standby(
    ward: Ward, user: Clinician, stay: Occupant, request: StandbyRequest
) -> BedView:
    until = now() + timedelta(minutes=request.minutes)
    since = stay.standby.since if stay.standby else now()
    standby = Standby(reason=request.reason, since=since, until=until)
    return await _change(ward, stay, user, standby=standby)


@router.delete("/beds/{bed}/standby")
async def end_standby(ward: Ward, user: Clinician, stay: Occupant) -> BedView:
    return await _change(ward, stay, user, standby=None)


@router.put("/beds/{bed}/rules")
async def set_rules(ward: Ward, user: Clinician, stay: Occupant, chosen: RuleSet) -> BedView:
    """The first rule is the main alarm."""
    await check_rules(ward, stay, chosen.rules)
    current = ward.ledger.get(Stay, stay.id) or stay
    if chosen.replaces not in (None, ward.analysis_for(current).rules):
        raise Conflict(
            "Someone has changed this bed's rules since you opened them, so yours were not "
            "applied. Look at theirs, then make your change again."
        )
    return await _change(ward, stay, user, rules=chosen.rules)


@router.delete("/beds/{bed}/rules")
async def reset_rules(ward: Ward, user: Clinician, stay: Occupant) -> BedView:
    """Back to the rules of the profile, or else of the settings."""
    return await _change(ward, stay, user, rules=None)


@router.put("/beds/{bed}/baseline")
async def pin_baseline(ward: Ward, user: Clinician, stay: Occupant, span: Span) -> BedView:
    """Hold the baseline to a span of this stay's stored EEG."""
    seconds = (span.end - span.start).total_seconds()
    if not _SHORTEST_BASELINE_S <= seconds <= _LONGEST_BASELINE_S:
        raise UserError(
            f"The span lasts {seconds:.0f} s. Choose {_SHORTEST_BASELINE_S} s to "
            f"{_LONGEST_BASELINE_S // 60} minutes of calm EEG."
        )
    binding = ward.ledger.get(Binding, stay.id)
    if binding and binding.corrected and span.start < binding.corrected:
        raise UserError(
            "That span is from before the channels or the unit were corrected. Choose a later one."
        )
    archive = ward.archive(stay)
    analysed = await asyncio.to_thread(
        archive.analysed_seconds, span.start.timestamp(), span.end.timestamp()
    )
    if analysed < _SHORTEST_BASELINE_S - 1:
        raise UserError(
            f"Only {analysed:.0f} s of that span hold usable EEG, and a baseline needs "
            f"{_SHORTEST_BASELINE_S}. Choose another span."
        )
    return await _change(ward, stay, user, baseline=span)


@router.delete("/beds/{bed}/baseline")
async def free_baseline(ward: Ward, user: Clinician, stay: Occupant) -> BedView:
    """Let the baseline follow the patient again."""
    return await _change(ward, stay, user, baseline=None)


async def check_rules(ward: WardService, stay: Stay, rules: Rules) -> None:
    analysis = ward.analysis_for(stay).model_copy(update={"rules": rules})
    traces = catalogue(analysis)
    problems = [flaw.text for one in rules if (flaw := level_flaw(one, traces[one.measure]))]
    if not problems and (binding := ward.ledger.get(Binding, stay.id)):
        stream = binding.stream
        pipeline = await asyncio.to_thread(Pipeline, stream.channels, stream.rate, analysis)
        problems = [watch.problem for watch in pipeline.rules if watch.problem]
    if problems:
        raise UserError(" ".join(problems))


async def _change(
    ward: WardService, stay: Stay, user: str, *also: Record, **changes: Any
) -> BedView:
    # Read again: another request may have changed the stay while this one waited.
    if (current := ward.ledger.open_stays.get(stay.id)) is None:
        raise Conflict(f"The patient in bed {stay.bed} has been discharged; nothing was changed.")
    changed = current.revised(now(), user, **changes)
    await ward.commit(*also, changed)
    return ward.bed(changed)


async def _checked(ward: WardService, uid: str, setup: Setup, user: str) -> list[Cart]:
    """Refuses a setup that does not fit. Gives the records that remember it for the next time."""
    try:
        stream = await streams.described(ward, uid)
    except Conflict:
        if setup.labels is None and setup.channels is None:
            return []  # A unit fits any stream.
        raise
    setups.fitted(stream, setup)
    return remember(ward.ledger, stream, setup, now(), user)


async def _kept_for(ward: WardService, stay: Stay, uid: str) -> Setup:
    if stay.source.setup == Setup():
        return Setup()
    old, new = streams.bound(ward, stay), await streams.described(ward, uid)
    old_is_listed = old is not None and old.uid in ward.reports.streams
    return setups.carried_over(stay.source, old, new, old_is_listed)


def _uid_of(ward: WardService, stay: Stay) -> str | None:
    """Just after a change of amplifier, the bound stream is still the old one."""
    if (bound := streams.bound(ward, stay)) and stay.source.matches(bound):
        return bound.uid
    matches = [stream.uid for stream in stay.source.among(ward.reports.streams.values())]
    if stay.confirmed_uid in matches:
        return stay.confirmed_uid
    return matches[0] if len(matches) == 1 else None


def _source_of(stream: Stream, setup: Setup, markers: str | None) -> Source:
    source = Source(
        stream=stream.name, source_id=stream.source_id, host=stream.host, markers=markers
    )
    return source.with_setup(setup)
