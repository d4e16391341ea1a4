"""Researchers' code beside a monitor, which the tests share: clients, and installed measures."""

import contextlib
import json
import re
import runpy
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from tests.harness import QUICK_RULE, wait_for
from tests.packages import install_example, install_faulty
from tests.tutorials import ROOT, blocks

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("closed loop")]

PAGE = "closed-loop.md"
CLIENTS = ROOT / "examples" / "clients"


@pytest.fixture(scope="module")
def ward(module_rig):
    amplifier, redis = module_rig.amplifier(), module_rig.redis()
    ((_, settings),) = blocks(PAGE, "toml")
    site = install_faulty(install_example(module_rig.folder / "site"), {"fragile": "Exits"})
    options = {"settings": settings + QUICK_RULE, "env": {"PYTHONPATH": str(site)}}
    monitor = module_rig.monitor("serve", "--redis", redis.url, **options)
    wait_for(lambda: amplifier.uid in [one["uid"] for one in monitor.get("/streams")])
    admission = {"bed": "sim-1", "uid": amplifier.uid, "patient": {"name": "Rossi", "id": "M-77"}}
    monitor.send("POST", "/beds", admission)
    monitor.wait_for_state("sim-1", "monitoring")
    addresses = {"lsl": [], "redis": [redis.url], "websocket": [monitor.url.replace("http", "ws")]}
    return SimpleNamespace(amplifier=amplifier, redis=redis, monitor=monitor, addresses=addresses)


@contextlib.contextmanager
def following(ward):
    """What each client has given so far."""
    heard, stop = {way: [] for way in ward.addresses}, threading.Event()

    def listen(way):
        follow = runpy.run_path(CLIENTS / f"over_{way}.py")["follow"]
        with contextlib.closing(follow(*ward.addresses[way], "sim-1")) as results:
            while not stop.is_set():
                heard[way].append(next(results))

    threads = [threading.Thread(target=listen, args=[way], daemon=True) for way in heard]
    for thread in threads:
        thread.start()
    try:
        yield heard
    finally:
        stop.set()
        for thread in threads:
            thread.join(10)


def wait_until_all(heard, know):
    def reached():
        return all(some and (some[-1][0] is not None) == know for some in heard.values())

    wait_for(reached, f"every client's likelihood to be known: {know}")


def test_the_tutorials_commands_print_a_likelihood(ward, rig):
    *_, (_, commands) = blocks(PAGE, "sh")
    started = []
    for line in commands.splitlines()[1:]:
        line = line.replace("6400", str(ward.redis.port)).replace("8750", str(ward.monitor.port))
        _, script, *arguments = line.split()
        started.append(rig.process(ROOT / script, *arguments, command=[sys.executable]))

    for client in started:
        wait_for(lambda client=client: re.search(r"(?m)^[01]\.\d{3}$", client.output))
        client.kill()
    assert len(started) == 3


def test_the_stream_is_no_amplifier_and_names_no_patient(ward):
    def ours():
        return [one for one in ward.monitor.get("/streams") if one["name"] == "ictalwatch sim-1"]

    (listed,) = wait_for(ours)

    assert not listed["is_signal"]
    assert ward.monitor.http.post("/beds", json={"bed": "2", "uid": listed["uid"]}).is_client_error
    (info,) = pylsl.resolve_byprop("uid", listed["uid"], timeout=30)
    assert not re.search("Rossi|M-77", pylsl.StreamInlet(info).info(30).as_xml())


def test_redis_holds_every_field_that_is_documented(ward):
    ward.amplifier.seizing = True
    alarm = ward.monitor.wait_for_alarm(kind="clinical")
    ward.amplifier.seizing = False
    client = ward.redis.client

    def entries(pattern, field):
        (key,) = client.keys(f"ictalwatch:*:{pattern}")
        lines = (line for _, fields in client.xrange(key) for line in fields[field].splitlines())
        return [json.loads(line) for line in lines]

    real = {one["type"]: one for one in entries(f"results:{alarm['stay']}", b"text")}
    real["alarm"] = next(one for one in entries("alarms", b"record") if one["id"] == alarm["id"])
    real["report"] = entries("status", b"report")[-1]["beds"][0]
    sections = (ROOT / "docs" / PAGE).read_text().split("\n### ")[1:]
    for section in sections:
        first_column = " ".join(re.findall(r"(?m)^\| (`[^|]*)\|", section))
        name, *fields = re.findall(r"`(\w+)`", section.partition("\n")[0] + first_column)
        assert set(fields) <= real[name].keys()
    assert len(sections) == len(real)


def test_an_installed_measure_is_served_like_ours_while_another_fails(ward):
    monitor, stay = ward.monitor, ward.monitor.bed("sim-1")["stay"]
    ward.amplifier.seizing = True
    alarm = monitor.wait_for_alarm(rule="dropped")
    wait_for(lambda: "fragile was dropped" in monitor.alarms(rule="dropped")[-1]["message"])
    ward.amplifier.seizing = False

    def stored():
        span = monitor.get(f"/stays/{stay}")["recorded"]
        found = monitor.get(f"/stays/{stay}/trends", **span, bins=1, names="line_length")
        return found["series"]["line_length"]["left"]["mean"][0]

    assert alarm["kind"] == "technical"
    assert monitor.wait_for_state("sim-1", "monitoring")
    assert 3 < wait_for(stored) < 20
    assert "Line length" in [one["label"] for one in monitor.get("/ward")["measures"]]


def test_the_clients_agree_and_none_goes_on_giving_a_likelihood_without_signal(ward):
    def lately(way):
        return [(one, values) for one, values in heard[way][-40:] if one is not None]

    def in_all_three():
        for likelihood, values in lately("lsl"):
            ours = [likelihood, *(values[f"apen/{name}"] for name in ("F3", "C3", "F4", "C4"))]
            if all(
                any(np.allclose([one, *all_["apen"]], ours, atol=2e-6) for one, all_ in lately(way))
                for way in ("redis", "websocket")
            ):
                return True

    with following(ward) as heard:
        wait_for(in_all_three, "one hop from all three")
        ward.amplifier.paused = True
        wait_until_all(heard, know=False)
        assert wait_for(lambda: heard["lsl"][-1][1].get("monitoring") == 0)
        ward.amplifier.paused = False
        wait_until_all(heard, know=True)

        ward.monitor.send("POST", "/beds/sim-1/discharge")
        ward.monitor.send("POST", "/beds", {"bed": "sim-1", "uid": ward.amplifier.uid})
        ward.monitor.wait_for_state("sim-1", "monitoring")
        wait_until_all(heard, know=False)
        counts = {way: len(some) for way, some in heard.items()}
        wait_for(lambda: all(len(heard[way]) > counts[way] + 1 for way in heard))
        assert {one for way in heard for one, _ in heard[way][counts[way] :]} == {None}
