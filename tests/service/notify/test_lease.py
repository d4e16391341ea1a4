import asyncio
import tomllib
from types import SimpleNamespace

import pytest

from ictalwatch.contract.settings import Settings
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.paging import new_deliveries
from ictalwatch.ward.technical_alarms import UNDELIVERED, Fault
from ictalwatch_bus.clock import now
from ictalwatch_bus.connection import connect
from ictalwatch_bus.replica import Replica
from ictalwatch_service.notify.notifier import Notifier
from ictalwatch_service.ward.server_alarms import ServerAlarms
from tests.harness import wait_for
from tests.receivers import Webhook
from tests.ward import records as make


@pytest.mark.live
def test_the_lease_lapses_while_the_event_loop_hangs(rig):
    replica = Replica(DataFolder(rig.folder / "data"), connect(rig.redis().url), "web")
    parts = {"server_alarms": ServerAlarms(replica, "web"), "settings": Settings()}
    ward = SimpleNamespace(replica=replica, ledger=replica.ledger, **parts)

    def holder():
        return replica.redis.get(replica.keys.lease("notifier"))

    async def hang():
        sending = asyncio.create_task(Notifier(ward).keep_sending())
        held = await asyncio.to_thread(wait_for, holder, "the lease to be taken")
        wait_for(lambda: not holder(), "the lease to lapse")
        sending.cancel()
        return held

    assert asyncio.run(hang()) == replica.name.encode()


@pytest.mark.live
def test_a_server_without_the_lease_sends_only_to_a_contact_whom_the_other_cannot_reach(rig):
    replica = Replica(DataFolder(rig.folder / "data"), connect(rig.redis().url), "web")
    replica.redis.set(replica.keys.lease("notifier"), "the other server")
    hooks = {name: rig.keep(Webhook()) for name in ("cut off", "reached")}
    settings = Settings(**tomllib.loads("".join(hooks[name].contact(name) for name in hooks)))
    ward = SimpleNamespace(replica=replica, ledger=replica.ledger, settings=settings)
    alarm = make.alarm("a", 0, None)
    replica.write_all([make.stay(), alarm])
    replica.write_all(new_deliveries(replica.ledger, alarm, 1e6, settings.notify, now()))
    fault = Fault("It does not answer.", channels=("cut off",))
    replica.write_all(UNDELIVERED.changes(replica.ledger, "ward", fault, now()))

    async def help_out():
        notifier = Notifier(ward)
        sending = asyncio.create_task(notifier.keep_sending())
        await asyncio.to_thread(wait_for, lambda: notifier.owed < 2, "a message to be sent")
        sending.cancel()
        return notifier._sending

    assert not asyncio.run(help_out())
    assert [hook.phases({"id": "a"}) for hook in hooks.values()] == [["raised"], []]
