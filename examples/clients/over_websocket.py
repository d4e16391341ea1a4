"""Prints a bed's seizure likelihood: python over_websocket.py ws://HOST:8750 BED [TOKEN]"""

import json
import sys
from urllib.parse import quote

from websockets.sync.client import connect


def follow(url, bed, token=None):
    """Gives the likelihood, or None while it cannot be trusted, and the measures by name."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    with connect(f"{url}/api/v1/live?bed={quote(bed)}", additional_headers=headers) as socket:
        first, monitoring = None, False
        while True:
            frame = socket.recv(timeout=3)  # The server speaks every second.
            message = json.loads(frame) if isinstance(frame, str) else {"type": "eeg"}
            if message["type"] == "beds":
                now = next((one for one in message["beds"] if one["id"] == bed), None)
                if not (first := first or now):
                    raise LookupError(f"There is no bed {bed}.")
                monitoring = now and now["stay"] == first["stay"] and now["state"] == "monitoring"
                if not monitoring:
                    yield None, {}
            # A new client first gets the last 15 s, which a closed loop must not act on.
            elif message["type"] == "measures" and message["time"] > (first["time"] or ""):
                known = [value for value in message["values"]["likelihood"] if value is not None]
                yield max(known, default=None) if monitoring else None, message["values"]


if __name__ == "__main__":
    for likelihood, _ in follow(*sys.argv[1:]):
        print("unknown" if likelihood is None else f"{likelihood:.3f}", flush=True)
