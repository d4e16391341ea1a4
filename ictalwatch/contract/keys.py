"""The names of a ward's keys in Redis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Keys:
    """`ward` is the data folder's id, so a server that held another ward cannot leak into this."""

    ward: str

    def named(self, *parts: str) -> str:
        return ":".join(("ictalwatch", self.ward, *parts))

    @property
    def alarms(self) -> str:
        """Stream of alarms and acknowledgements."""
        return self.named("alarms")

    @property
    def records(self) -> str:
        """Stream of every other record."""
        return self.named("records")

    @property
    def status(self) -> str:
        """Stream of the workers' reports."""
        return self.named("status")

    @property
    def workers(self) -> str:
        """Sorted set of the workers, by when each was last heard."""
        return self.named("workers")

    @property
    def previews(self) -> str:
        """Sorted set of the stream uids that someone is looking at, by when they last asked."""
        return self.named("previews")

    @property
    def watched(self) -> str:
        """Sorted set of the stays whose results a websocket carries, by when that was last said."""
        return self.named("watched")

    def results(self, stay: str) -> str:
        """Stream of one stay's measures and waveforms, or of one preview's."""
        return self.named("results", stay)

    def lease(self, stay: str) -> str:
        return self.named("lease", stay)

    def epoch(self, stay: str) -> str:
        return self.named("epoch", stay)

    def rank(self, record_type: str, record_id: str) -> str:
        return self.named("rank", record_type, record_id)
