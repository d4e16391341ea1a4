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
@pytest.mark.parametrize(("cause", "overruled"), [(bed_state.REDIS, []), ("another", [True])])
def test_a_fault_that_one_server_sees_alone_makes_no_storm_and_does_not_outlive_it(
    rig, cause, overruled
):
    replica = Replica(DataFolder(rig.folder / "data"), connect(rig.redis().url), "web")
    replica.clock = MadeUpClock()
    cut_off, healthy = ServerAlarms(replica, "one"), ServerAlarms(replica, "other")

    def ended_after(seconds, judgements):
        for _ in range(seconds):
            replica.clock.time += 1
            for server, fault in judgements.items():
                server.set(REDIS, None, fault)
        return [alarm.ended is not None for alarm in replica.ledger.all(Alarm)]

    assert ended_after(60, {cut_off: Fault("A fault.", cause), healthy: None}) == [
        *overruled,
        False,
    ]
    assert ended_after(600, {healthy: None}) == [*overruled, True]
