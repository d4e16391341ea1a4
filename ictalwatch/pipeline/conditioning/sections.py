"""Second-order sections, run on several channels at once, each in a lane of its own.

A recursive filter must wait for its last sample, so one channel leaves the processor idle.
"""

import numpy as np

from ictalwatch.entropy._native import (
    LANES,
    Lanes,
    kernel,
    load,
    magnitude,
    pointer,
    routine,
    spread,
    store,
    where_above,
)
from ictalwatch.pipeline.stage import Counts, Floats

# Samples that are taken at a time, so that they stay in cache.
_PIECE = 256


@routine
def through(x: Lanes, sections: Floats, lane_delays: Floats) -> Lanes:
    """Filters one sample. `lane_delays` is (sections, 2, LANES)."""
    for s in range(len(sections)):
        weight, delay = pointer(sections, 5 * s), pointer(lane_delays, 2 * LANES * s)
        y = spread(weight[0]) * x + load(delay, 0)
        # A dead lead would decay into denormals, which are very slow.
        y = where_above(magnitude(y), spread(1e-100), y, spread(0.0))
        store(delay, 0, spread(weight[1]) * x - spread(weight[3]) * y + load(delay, LANES))
        store(delay, LANES, spread(weight[2]) * x - spread(weight[4]) * y)
        x = y
    return x


@kernel
def bridge_and_filter(
    block: Floats,
    sections: Floats,
    longest_bridge: int,
    delays: Floats,
    offset: Floats,
    held: Floats,
    missing: Counts,
) -> Floats:
    """The work of `BandPass`. `delays` is (channels, sections, 2)."""
    channels, samples = block.shape
    out, by_time = np.empty((channels, samples)), np.zeros((_PIECE, LANES))
    lane_delays = np.zeros((len(sections), 2, LANES))
    restarts = np.zeros(_PIECE, np.uint8)  # A bit for each lane that starts afresh there.
    for first in range(0, channels, LANES):
        lanes = min(LANES, channels - first)
        for lane in range(lanes):
            for s in range(len(sections)):
                for k in range(2):
                    lane_delays[s, k, lane] = delays[first + lane, s, k]
        for start in range(0, samples, _PIECE):
            count = min(_PIECE, samples - start)
            for lane in range(lanes):
                row = first + lane
                source, target = pointer(block, row * samples + start), pointer(by_time, lane)
                zero, last, lost = offset[row], held[row], missing[row]
                for i in range(count):
                    if np.isfinite(source[i]):
                        if lost > longest_bridge:
                            # Taking the first sample as zero starts the filter settled.
                            zero = source[i]
                            restarts[i] |= 1 << lane
                        last, lost = source[i] - zero, 0
                    else:
                        lost += 1
                    target[i * LANES] = last
                offset[row], held[row], missing[row] = zero, last, lost
            for i in range(count):
                if restarts[i]:
                    for lane in range(lanes):
                        for s in range(len(sections) * (restarts[i] >> lane & 1)):
                            lane_delays[s, 0, lane] = lane_delays[s, 1, lane] = 0.0
                    restarts[i] = 0
                at = pointer(by_time, i * LANES)
                store(at, 0, through(load(at, 0), sections, lane_delays))
            for lane in range(lanes):
                source = pointer(by_time, lane)
                target = pointer(out, (first + lane) * samples + start)
                for i in range(count):
                    target[i] = source[i * LANES]
        for lane in range(lanes):
            for s in range(len(sections)):
                for k in range(2):
                    delays[first + lane, s, k] = lane_delays[s, k, lane]
    return out
