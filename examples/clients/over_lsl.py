"""Prints a bed's seizure likelihood from its LSL stream: python over_lsl.py BED"""

import sys

import pylsl


def follow(bed):
    """Gives the likelihood, or None while it cannot be trusted, and the measures by label."""
    found = pylsl.resolve_byprop("name", f"ictalwatch {bed}", timeout=30)
    if len(found) != 1:
        raise LookupError(f"{len(found)} streams publish bed {bed}. Is `publish` set?")
    # The clock's correction puts the stamps on this computer's clock.
    inlet = pylsl.StreamInlet(found[0], processing_flags=pylsl.proc_clocksync)
    labels = inlet.info().get_channel_labels()
    while True:
        sample, stamp = inlet.pull_sample(timeout=2)
        if sample is None:  # The worker has died, or the patient has left.
            yield None, {}
            continue
        values = dict(zip(labels, sample, strict=True))
        is_fresh = values["monitoring"] and pylsl.local_clock() - stamp < 1
        yield values["likelihood"] if is_fresh else None, values


if __name__ == "__main__":
    for likelihood, _ in follow(sys.argv[1]):
        print("unknown" if likelihood is None else f"{likelihood:.3f}", flush=True)
