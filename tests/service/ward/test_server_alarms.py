import pytest

from ictalwatch.store.folder import DataFolder
from ictalwatch.ward import bed_state
from ictalwatch.ward.records import Alarm
from ictalwatch.ward.technical_alarms import Fault
from ictalwatch_bus.connection import connect
from ictalwatch_bus.replica import Replica
from ictalwatch_service.ward.server_alarms import ServerAlarms
from ictalwatch_service.ward.watch import REDIS
from tests.simulation.parts import MadeUpClock


@pytest.mark.live
def test_a_server_that_loses_redis_alarms_once_and_its_alarm_does_not_outlive_it_for_ever(rig):
    replica = Replica(DataFolder(rig.folder / "data"), connect(rig.redis().url), "web")
    replica.clock = MadeUpClock()
    cut_off, healthy = ServerAlarms(replica, "one"), ServerAlarms(replica, "other")

    def ended_after(seconds, judgements):
        for _ in range(seconds):
            replica.clock.time += 1
            for server, fault in judgements.items():
                server.set(REDIS, None, fault)
        return [alarm.ended is not None for alarm in replica.ledger.all(Alarm)]

    assert ended_after(60, {cut_off: Fault("No Redis.", bed_state.REDIS), healthy: None}) == [False]
    assert ended_after(600, {healthy: None}) == [True]
