"""Prints a bed's seizure likelihood from Redis: python over_redis.py redis://HOST:6379 BED"""

import json
import sys

import redis


def measures_in(entries):
    lines = (line for _, fields in entries for line in fields[b"text"].splitlines())
    return [one for one in map(json.loads, lines) if one["type"] == "measures"]


def follow(url, bed):
    """Gives the likelihood, or None while it cannot be trusted, and the measures by name."""
    client = redis.Redis.from_url(url, socket_timeout=5)
    # A stay's key lingers for a minute after discharge, so take the one written last.
    found = []
    for key in client.scan_iter("ictalwatch:*:results:*"):
        entries = client.xrevrange(key, count=3)
        if any(message["bed"] == bed for message in measures_in(entries)):
            found.append((entries[0][0], key))
    if not found:
        raise LookupError(f"Redis has no results of bed {bed}. Is it being analysed?")
    last, key = max(found)
    while True:
        if not client.xread({key: last}, count=1, block=1000):
            yield None, {}  # The signal or the worker has stopped, or the patient has left.
            continue
        # Only the newest, so that a slow reader never works through old results.
        entries = client.xrevrange(key, min=b"(" + last, count=3)[::-1]
        last = entries[-1][0]
        for message in measures_in(entries):
            known = [value for value in message["values"]["likelihood"] if value is not None]
            yield max(known, default=None), message["values"]


if __name__ == "__main__":
    for likelihood, _ in follow(*sys.argv[1:]):
        print("unknown" if likelihood is None else f"{likelihood:.3f}", flush=True)
