"""Runs the real product: its command line, its processes, LSL senders and a Redis server."""

import contextlib
import itertools
import json
import os
import secrets
import signal
import socket
import ssl
import struct
import subprocess
import sys
import threading
import time
from datetime import datetime
from pathlib import Path

import edfio
import httpx
import numpy as np
import psutil
import redis
from websockets.sync.client import connect

from ictalwatch_service.launch.redis_server import find_server
from tests.signals import LABELS

_PORTS = itertools.count(secrets.randbelow(1000))
COMMAND = [sys.executable, "-m", "ictalwatch_service"]
# An absolute rule is armed within a second, and a large slow rhythm trips it within two more.
QUICK_RULE = """
[[rules]]
preset = "apen_published"
min_duration_s = 1
release_s = 1
"""
_TRUST_NOBODY = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Loading the authorities takes a while.


def wait_for(condition, what="the condition", timeout=120):
    """The first true value of `condition()`. The timeout is for a fault, not for slowness."""
    began = time.monotonic()
    while not (value := condition()):
        if (waited := time.monotonic() - began) > timeout:
            raise AssertionError(f"waited {timeout} s for {what}")
        time.sleep(min(0.05 + waited / 10, 0.2))  # Asking costs more than monitoring a bed.
    return value


def free_port():
    """From this test process's own range, so that no other can take it before it is used."""
    first = 20_000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 12)
    for port in (first + next(_PORTS) % 1000 for _ in range(1000)):
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError(f"no port from {first} on is free")


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


def seconds(iso_time):
    return datetime.fromisoformat(iso_time).timestamp()


def write_edf(path, signal_uv, rate=256, labels=LABELS, annotations=()):
    signals = [
        edfio.EdfSignal(row, rate, label=label, physical_dimension="uV")
        for row, label in zip(signal_uv, labels, strict=True)
    ]
    notes = [edfio.EdfAnnotation(onset, None, text) for onset, text in annotations]
    edfio.Edf(signals, annotations=notes or None).write(path)
    return path


def decode_wave(message):
    (length,) = struct.unpack_from("<I", message)
    header = json.loads(message[4 : 4 + length])
    return header, np.frombuffer(message, "<f4", offset=4 + length).reshape(
        len(header["channels"]), -1
    )


class Process:
    """A command of the product, with its output kept for when a test fails."""

    def __init__(self, folder, *arguments, command=COMMAND, env=None):
        self.log = Path(folder) / f"{secrets.token_hex(3)}.log"
        with self.log.open("wb") as output:
            self.popen = subprocess.Popen(
                [*command, *map(str, arguments)],
                stdout=output,
                stderr=subprocess.STDOUT,
                stdin=subprocess.DEVNULL,
                env={**os.environ, **(env or {})},
                cwd=folder,
            )

    @property
    def output(self):
        return self.log.read_text()

    def children(self, word=""):
        """The processes under this one whose command line has `word` in it."""
        found = []
        for child in psutil.Process(self.popen.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                name = child.name().replace("valkey", "redis")
                if not word or word == name or word in child.cmdline():
                    found.append(child)
        return found

    def stop(self, number=signal.SIGINT):
        self.popen.send_signal(number)
        self.popen.send_signal(signal.SIGCONT)
        return self.popen.wait(30)

    def kill(self):
        """As a power cut would: everything at once."""
        if self.popen.poll() is None:
            children = self.children()
            self.popen.kill()
            for child in children:
                with contextlib.suppress(psutil.Error):
                    child.kill()
        self.popen.wait()


class Monitor(Process):
    """`serve`, `demo` or `web`, and a client of its API."""

    def __init__(self, folder, *arguments, settings=None, port=None, data_dir="data", **options):
        self.port, self.folder = port or free_port(), Path(folder)
        self.url = f"http://127.0.0.1:{self.port}"
        extra = ["--port", self.port]
        if data_dir:
            self.data_dir = self.folder / data_dir
            extra += ["--data-dir", self.data_dir]
        if settings is not None:
            self.config = self.folder / "settings.toml"
            self.config.write_text(settings)
            extra += ["--config", self.config]
        super().__init__(folder, *arguments, *extra, **options)
        api = f"{self.url}/api/v1"
        self.http = httpx.Client(base_url=api, timeout=30, trust_env=False, verify=_TRUST_NOBODY)

    def wait_until_up(self):
        def answers():
            assert self.popen.poll() is None, self.output
            with contextlib.suppress(httpx.TransportError):
                return self.http.get(f"{self.url}/healthz").is_success

        wait_for(answers, "the web server", timeout=180)
        return self

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def send(self, method, path, body=None):
        response = self.http.request(method, path, json=body)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def bed(self, bed):
        return next((one for one in self.get("/beds") if one["id"] == bed), None)

    def wait_for_state(self, bed, state):
        def reached():
            found = self.bed(bed)
            return found if found and found["state"] == state else None

        return wait_for(reached, f"bed {bed} to be {state}")

    def alarms(self, **fields):
        return [one for one in self.get("/alarms") if fields.items() <= one.items()]

    def wait_for_alarm(self, **fields):
        return wait_for(lambda: self.alarms(**fields), f"an alarm with {fields}")[-1]

    def wait_for_end(self, alarm):
        def ended():
            found = self.get(f"/alarms/{alarm['id']}")
            return found if found["ended"] else None

        return wait_for(ended, f"the alarm {alarm['rule']} to end")

    def socket(self, query="", **options):
        url = f"ws://127.0.0.1:{self.port}/api/v1/live{query}"
        return connect(url, proxy=None, max_size=None, **options)


def messages(websocket, kind, timeout=60):
    """The websocket's messages of one type; "eeg" gives (header, samples)."""
    deadline = time.monotonic() + timeout
    while True:
        message = websocket.recv(deadline - time.monotonic())
        if isinstance(message, bytes):
            if kind == "eeg":
                yield decode_wave(message)
        elif (parsed := json.loads(message))["type"] == kind:
            yield parsed


class Amplifier:
    """A real LSL outlet that sends noise in real time. Its attributes can be changed as it runs."""

    def __init__(
        self,
        name=None,
        labels=LABELS,
        rate=256,
        source_id="amp-1",
        format="float32",
        unit="microvolts",
        gain=1.0,
        channels=None,
    ):
        import pylsl

        self.name, self.true_rate = name or f"amp-{secrets.token_hex(3)}", rate
        self.seizing = self.paused = False
        self.flat, self.missing, self.clock_shift = [], [], 0.0
        self._channels, self._gain = channels or len(labels), gain
        info = pylsl.StreamInfo(self.name, "EEG", self._channels, rate, format, source_id)
        listing = info.desc().append_child("channels")
        for label in labels:
            entry = listing.append_child("channel")
            entry.append_child_value("label", label)
            entry.append_child_value("unit", unit)
        self._outlet = pylsl.StreamOutlet(info)
        self.uid = self._outlet.get_info().uid()
        self._clock, self._stop = pylsl.local_clock, threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)
        self._thread.start()

    def _send(self):
        random, sent_until = np.random.default_rng(0), self._clock()
        while not self._stop.wait(0.03):
            count = int((self._clock() - sent_until) * self.true_rate)
            times = sent_until + np.arange(1, count + 1) / self.true_rate
            sent_until += count / self.true_rate
            if self.paused or not count:
                continue
            chunk = random.normal(0, 20, (count, self._channels))
            chunk += self.seizing * 300 * np.sin(2 * np.pi * 3 * times)[:, None]
            chunk[:, self.flat] = 0
            chunk[:, self.missing] = np.nan
            self._outlet.push_chunk(chunk * self._gain, (times + self.clock_shift).tolist())

    def close(self):
        self._stop.set()
        self._thread.join()
        self._outlet = None


class RedisServer:
    """A server of the test's own on loopback, which keeps nothing."""

    def __init__(self, folder, *options, tls=()):
        """With `tls`, the options that name the certificates, it speaks nothing else."""
        self.port, self._folder, self._options = free_port(), folder, options
        self._ports = ["--port", 0, "--tls-port", self.port, *tls] if tls else ["--port", self.port]
        self.url = f"redis://127.0.0.1:{self.port}"
        self.start()

    def start(self):
        options = [*self._options, *self._ports, "--bind", "127.0.0.1", "--save", ""]
        self.process = Process(self._folder, *options, command=[find_server()])
        self.client = redis.Redis(port=self.port, host="127.0.0.1")

        def listens():
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return True

        wait_for(listens, "Redis")

    def kill(self):
        self.process.kill()
