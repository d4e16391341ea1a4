"""Passes the settings on to the workers, and admits the beds that they list."""

import asyncio

from ictalwatch.contract.profiles import named
from ictalwatch.contract.settings import Settings
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.store.past import last_or_configured
from ictalwatch.ward import admissions
from ictalwatch.ward.records import Stay, Ward
from ictalwatch.ward.technical_alarms import Condition
from ictalwatch_bus.process import log
from ictalwatch_bus.replica import Replica

SETTINGS = Condition("settings", "Settings were not applied", "low")


def apply_settings(replica: Replica, settings: Settings, reloaded: bool) -> None:
    """After a reload the workers read their models' files again."""
    ledger, now = replica.ledger, replica.clock.now()
    special = (bed for bed in settings.beds if bed.rules or bed.measures)
    wanted = {
        "analysis": settings.analysis,
        "beds": {b.id: settings.analysis_of(b) for b in special},
        "publish": settings.publish,
        "bed_publish": {b.id: b.publish for b in settings.beds if b.publish is not None},
    }
    for analysis in (settings.analysis, *map(settings.analysis_of, settings.beds)):
        catalogue(analysis)  # An installed measure may be slow to load, and no request should wait.
    current = ledger.ward
    if (
        current is None
        or reloaded
        or any(getattr(current, name) != wanted[name] for name in wanted)
    ):
        replica.write((current or Ward(at=now)).revised(now, "settings", **wanted))


async def admit_listed(replica: Replica, settings: Settings) -> list[str]:
    """Gives what could not be done."""
    ledger, past = replica.ledger, []
    running = {stay.bed: stay.configured for stay in ledger.open_stays.values()}
    changed = [bed.id for bed in settings.beds if running.get(bed.id) != bed.source]
    if ledger.past and changed:
        stays = ledger.past - ledger.erased
        past = await asyncio.to_thread(last_or_configured, replica.folder, stays, changed)
    known, now, problems = [*past, *ledger.all(Stay)], replica.clock.now(), []
    for bed in settings.beds:
        if admissions.was_vacated(known, bed.id, bed.source):
            log.info("the page has taken this bed over from the settings", bed=bed.id)
            continue
        try:
            replica.write_all(admissions.ensure(ledger, replica.keys.ward, bed.id, bed.source, now))
        except admissions.Conflict as conflict:
            problems.append(str(conflict))
            continue
        if bed.profile and (stay := ledger.stay_in(bed.id)) and not stay.profile:
            profile = named(bed.profile, settings.profiles)
            replica.write(stay.revised(now, "settings", profile=profile))
    return problems
