import asyncio
from types import SimpleNamespace

import pytest

from ictalwatch.contract.settings import Settings
from ictalwatch.store.folder import DataFolder
from ictalwatch_bus.connection import connect
from ictalwatch_bus.replica import Replica
from ictalwatch_service.notify.notifier import Notifier
from ictalwatch_service.ward.server_alarms import ServerAlarms
from tests.harness import wait_for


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
