"""What can happen to a ward. Each story is a generator, and yields the seconds that then pass."""

from datetime import timedelta

from ictalwatch.contract.analysis import Analysis, Rule
from ictalwatch.ward.records import Alarm, Review, Standby

# While one of these runs, the bed may rightly be not monitored.
BLINDING = set()


def blinding(story):
    BLINDING.add(story.__name__)
    return story


def _with(thing, seconds, **values):
    before = {name: getattr(thing, name) for name in values}
    vars(thing).update(values)
    yield seconds
    vars(thing).update(before)


def seizure(ward, random):
    ward.amplifier.seizing = True
    yield random.uniform(35, 50)
    ward.amplifier.seizing = False


def packet_loss(ward, random):
    """Up to 5%: packets at random, or one now and then, or bursts of up to a second."""
    share, burst_s, every_s = (
        random.uniform(0.01, 0.05),
        random.uniform(0.1, 0.9),
        random.uniform(3, 6),
    )
    loses = random.choice(
        [
            lambda time: random.random() < share,
            lambda time: time % every_s < 0.06,
            lambda time: time % (20 * burst_s) < burst_s,
        ]
    )
    yield from _with(ward.amplifier, 70, loses=loses)


def stall(ward, random):
    yield from _with(ward.amplifier, random.uniform(0.3, 1.2), stalled=True)


@blinding
def heavy_loss(ward, random):
    share = random.uniform(0.1, 0.7)
    yield from _with(ward.amplifier, 60, loses=lambda time: random.random() < share)
    yield 10  # The loss is judged over half a minute.


@blinding
def frequent_gaps(ward, random):
    every_s = random.uniform(4, 9)
    yield from _with(ward.amplifier, 70, loses=lambda time: time % every_s < 1.3)


@blinding
def unplugged(ward, random):
    yield from _with(ward.amplifier, random.uniform(4, 60), on=False)


@blinding
def off_and_on(ward, random):
    for _ in range(3):
        yield from _with(ward.amplifier, 25, on=False)
        yield 5


@blinding
def leads_off(ward, random):
    yield from _with(ward.amplifier, random.uniform(4, 50), flat=True)


@blinding
def standby(ward, random):
    now, seconds = ward.clock.now(), random.uniform(5, 50)
    ward.change(standby=Standby(reason="CT", since=now, until=now + timedelta(seconds=seconds)))
    yield seconds


@blinding
def worker_restart(ward, random):
    yield from _with(ward, random.uniform(1, 12), worker_down=True)


@blinding
def redis_outage(ward, random):
    yield from _with(ward, random.uniform(4, 20), redis_down_since=ward.clock.time)


def _frozen(ward, seconds):
    """Not `_with`: of two that overlapped, the later would leave the server frozen for good."""
    ward.server_frozen = True
    yield seconds
    ward.server_frozen = False


def server_restart(ward, random):
    yield from _frozen(ward, random.uniform(1, 4))
    ward.start_server()


def server_freeze(ward, random):
    """On waking, it looks at the clock before its reports have come in."""
    server = ward.server
    yield from _frozen(ward, random.uniform(4, 9))
    if ward.server is server:
        yield from _with(ward, 0.5, redis_down_since=ward.clock.time - 9)


def rule_edit(ward, random):
    ward.change(
        rules=(Rule.model_validate({"preset": "seizure", "level": random.uniform(0.3, 0.7)}),)
    )
    yield 1


@blinding
def impossible_rule(ward, random):
    """As a settings file or an older release may give it."""
    wrong = random.choice([{"level": 80}, {"level": 1}, {"min_channels": 100}])
    ward.change(rules=(Rule.model_validate({"preset": "seizure", **wrong}),))
    yield 60
    ward.change(rules=None)


@blinding
def channels_corrected(ward, random):
    labels = list(ward.amplifier.stream.labels)
    ward.set_up(**random.choice([{"labels": labels[4:] + labels[:4]}, {"channels": labels[:7]}]))
    yield 5


@blinding
def unit_corrected(ward, random):
    ward.amplifier.gain = 1e-3
    yield random.uniform(5, 40)
    ward.set_up(unit="mV")
    yield 45
    ward.amplifier.gain = 1.0
    ward.set_up()
    yield 5


def trend_edit(ward, random):
    analysis = Analysis(measures={"suppression": {"window_s": random.randint(20, 90)}})
    ward.server.write(ward.ledger.ward.revised(ward.clock.now(), analysis=analysis))
    yield 1


def failing_contact(ward, random):
    yield from _with(ward, random.uniform(5, 40), failing={random.choice(["nurse", "doctor"])})


def acknowledgement(ward, random):
    ward.acknowledge()
    yield 0


def review(ward, random):
    ended = [one for one in ward.ledger.of_stay(Alarm, ward.stay_id) if one.seizure and one.ended]
    for alarm in ended[-1:]:
        onset = alarm.onset - timedelta(seconds=random.uniform(0, 20))
        given = {
            "verdict": random.choice(["seizure", "unsure"]),
            "onset": onset,
            "ended": alarm.ended,
        }
        ward.server.write(Review(id=alarm.id, stay=alarm.stay, at=ward.clock.now(), **given))
    yield 0


@blinding
def return_into_another_seizure(ward, random):
    ward.amplifier.seizing = True
    yield 20
    ward.acknowledge()
    now = ward.clock.now()
    if random.random() < 0.5:
        ward.change(standby=Standby(reason="CT", since=now, until=now + timedelta(seconds=40)))
        yield 40
    else:
        yield from _with(ward.amplifier, 40, on=False)
    yield 35
    ward.amplifier.seizing = False


@blinding
def unplugged_behind_an_acknowledged_outage(ward, random):
    ward.redis_down_since = ward.clock.time
    yield 6
    ward.acknowledge()
    yield from _with(ward.amplifier, 20, on=False)
    ward.redis_down_since = None


@blinding
def acknowledged_and_forgotten(ward, random):
    ward.amplifier.on = False
    yield 8
    ward.acknowledge()
    yield 55
    ward.amplifier.on = True


@blinding
def seizure_in_a_storm_of_messages(ward, random):
    ward.page_s = 9
    yield from _with(ward, 4, redis_down_since=ward.clock.time)
    ward.amplifier.seizing = True
    yield 35
    ward.amplifier.seizing, ward.page_s = False, 2


# One of each of these follows another. The incidents happen meanwhile, at any time.
PLOTS = (
    *(packet_loss, heavy_loss, frequent_gaps, unplugged, off_and_on, leads_off, standby),
    *(redis_outage, server_freeze, impossible_rule, return_into_another_seizure),
    *(unplugged_behind_an_acknowledged_outage, acknowledged_and_forgotten),
    seizure_in_a_storm_of_messages,
)
CORRECTIONS = (channels_corrected, unit_corrected)
INCIDENTS = (
    *(stall, worker_restart, server_restart, rule_edit, trend_edit, failing_contact),
    *(acknowledgement, review),
)
