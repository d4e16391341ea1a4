"""What the pipeline gives for the hops that a block completes."""

from dataclasses import dataclass

from ictalwatch.pipeline.episode import Episode, Finding
from ictalwatch.pipeline.stage import Flags, Floats, Mask


@dataclass(frozen=True)
class Result:
    """A run of hops within one segment. Arrays are (channels, hops) unless noted."""

    first: int  # Hops of this segment that came before these.
    times: Floats  # (hops,): the end of each hop, in seconds.
    signal: Floats  # (every input channel, hops × 30): unfiltered, at the analysis rate.
    values: dict[str, Floats]
    extras: dict[str, Floats]  # (..., hops): what is not a number per channel.
    faults: Flags
    armed: Mask  # (hops,): whether the main rule could fire.
    episodes: list[Episode]  # Those raised or ended here.
    findings: list[Finding]
