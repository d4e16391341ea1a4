"""What a replay says of itself, and what a person tells it to do.

Both cross LSL as JSON, each on a stream of its own that is found by the replay's `run`.
"""

from typing import Literal

from pydantic import ConfigDict, Field

from ictalwatch.contract.base import Model
from ictalwatch.ward.records import Record

STREAM_TYPE = "Control"
# Any faster, and a replay gives way: it runs at low priority, and waits for its monitor.
FAST = 32
# The signal that such a replay may leave unread: at first, and at most.
FIRST_LEAD_S, _MOST_LEAD_S = 20.0, 280.0


def next_lead_s(lead_s: float, unread_s: float) -> float:
    """It grows only while the monitor keeps up, because a burst of signal holds up every bed."""
    return min(2 * lead_s, _MOST_LEAD_S) if unread_s < lead_s / 4 else lead_s


def state_id(run: str) -> str:
    return f"ictalwatch-replay-state-{run}"


def commands_id(run: str) -> str:
    return f"ictalwatch-replay-commands-{run}"


class ReplayState(Model):
    """`position` and `duration` are seconds of the recording."""

    model_config = ConfigDict(extra="ignore")

    phase: Literal["playing", "paused", "ended"]
    position: float
    duration: float
    speed: float
    steerable: bool = True  # False once its process is ending.
    # The `number` of the last command, and of the last one that made it seek.
    obeyed: int = 0
    sought: int = 0


class Command(Model):
    """All that has been asked so far, so that it can be repeated and none is lost to the next."""

    model_config = ConfigDict(extra="ignore")

    number: int = 0
    paused: bool = False
    speed: float | None = Field(None, gt=0)
    position: float = Field(0.0, ge=0)
    sought: int = 0

    def after(self, state: ReplayState) -> "Command":
        """A replay that has come from another stay has obeyed commands that this one lacks."""
        if state.obeyed <= self.number:
            return self
        paused = state.phase == "paused"
        return Command(number=state.obeyed, paused=paused, speed=state.speed, sought=state.sought)

    def then(self, paused: bool | None, speed: float | None, position: float | None) -> "Command":
        number = self.number + 1
        seek = {} if position is None else {"position": position, "sought": number}
        wishes = {"paused": self.paused if paused is None else paused, "speed": speed or self.speed}
        return self.model_copy(update={"number": number, **wishes, **seek})


class Order(Command):
    """A command as the worker repeats it, with how much signal it has yet to read."""

    unread_s: float | None = Field(None, ge=0)


class ReplayCommand(Record):
    """From a web server to the worker, which passes it on. Its id is the stay's."""

    type: Literal["replay_command"] = "replay_command"
    run: str
    command: Command = Command()


class ReplayEnd(Record):
    """A replay's last word, for a worker that comes after it has gone. Its id is the stay's."""

    type: Literal["replay_end"] = "replay_end"
    run: str
    state: ReplayState
