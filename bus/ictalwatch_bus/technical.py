"""Technical alarms, which last exactly as long as their cause."""

from dataclasses import dataclass
from itertools import count

from ictalwatch.contract.base import Priority
from ictalwatch.ward.records import Alarm, Stay
from ictalwatch_bus.clock import now
from ictalwatch_bus.replica import Replica


@dataclass(frozen=True)
class Condition:
    rule: str
    title: str
    priority: Priority

    def set(
        self,
        replica: Replica,
        stay: Stay | None,
        message: str | None,
        epoch: int | None = None,
        channels: tuple[str, ...] = (),
        by: str = "ictalwatch",
    ) -> None:
        """Raise the alarm, bring it up to date or, with no message, end it. Call it repeatedly.

        Without a stay it concerns the whole ward. A further channel is news, so it alarms again.
        """
        stay_id = stay.id if stay else None
        for alarm in self.active(replica, stay_id):
            if message is None or not set(channels) <= set(alarm.channels):
                replica.write(alarm.end(now()), epoch)
            elif (alarm.message, alarm.channels) != (message, channels):
                replica.write(alarm.revised(now(), by, message=message, channels=channels), epoch)
        if message is None or self.active(replica, stay_id):
            return
        # Counted, not random: two processes that see the same fault raise one alarm.
        ids = (f"{stay_id or replica.keys.ward}-{self.rule}-{number}" for number in count(1))
        raised = now()
        alarm = Alarm(
            id=next(one for one in ids if replica.ledger.get(Alarm, one) is None),
            stay=stay_id,
            bed=stay.bed if stay else None,
            at=raised,
            by=by,
            kind="technical",
            rule=self.rule,
            title=self.title,
            message=message,
            priority=self.priority,
            onset=raised,
            raised=raised,
            sounded=raised,
            channels=channels,
        )
        replica.write(alarm, epoch)

    def active(self, replica: Replica, stay: str | None) -> list[Alarm]:
        # A user's rule may have the same name.
        return [one for one in replica.ledger.active(stay, self.rule) if one.kind == "technical"]
