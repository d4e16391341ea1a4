"""Cuts each host's link in the middle of a seizure: `sudo python benchmarks/hosts.py [HOST…]`.

The hosts are network namespaces on one bridge, all inside a namespace that has no way out. They
share this machine's disk and clock. It needs Linux, root, `unshare` and `ip`.
"""

import contextlib
import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import httpx
import redis
from common import Row, report, rig

from ictalwatch_service.launch.redis_server import find_server
from ictalwatch_workers import lsl_config
from tests.harness import COMMAND, QUICK_RULE, Amplifier, Monitor, run, wait_for
from tests.receivers import Webhook

HOSTS = ("amplifier", "worker1", "worker2", "web1", "web2", "redis1", "redis2", "sentinel")
ADDRESS = {host: f"10.77.0.{10 + number}" for number, host in enumerate(HOSTS)}
# Where the screens and the pager are.
HERE = "10.77.0.1"
BED, CUT_S = "cart", 12
SENTINELS = [(ADDRESS[host], 26379) for host in HOSTS[-3:]]


def shell(command):
    subprocess.run(command.split(), check=True)


def make_network():
    if str(Path("/proc/self/ns/net").readlink()) == os.environ["HOSTS_OUTSIDE"]:
        sys.exit("This must run in a network namespace of its own.")
    Path("/run/netns").mkdir(exist_ok=True)
    shell("mount -t tmpfs tmpfs /run/netns")
    for command in (
        "link set lo up",
        "link add ward up type bridge",
        f"addr add {HERE}/24 dev ward",
    ):
        shell(f"ip {command}")
    for host, address in ADDRESS.items():
        shell(f"ip netns add {host}")
        shell(f"ip link add to-{host} up master ward type veth peer name port netns {host}")
        for command in ("link set lo up", "link set port up", f"addr add {address}/24 dev port"):
            shell(f"ip -n {host} {command}")
    settings = Path(os.environ[lsl_config.VARIABLE])
    text = settings.read_text()
    peers = "KnownPeers = {127.0.0.1}"
    assert peers in text
    settings.write_text(text.replace(peers, peers.replace("127.0.0.1", ADDRESS["amplifier"])))


@contextlib.contextmanager
def cut(host):
    """Packets vanish. Neither end is told."""
    shell(f"ip link set to-{host} nomaster")
    yield
    shell(f"ip link set to-{host} master ward")


def on(host, *command):
    return ["ip", "netns", "exec", host, *command]


class Ward:
    def __init__(self, parts):
        self.parts, self.seizures, self.seen = parts, [], set()
        self._flag, self.pager = parts.folder / "seizing", parts.keep(Webhook(host=HERE))
        self._start_redis()
        url = f"redis+sentinel://{','.join(f'{a}:{port}' for a, port in SENTINELS)}/ward"
        data = ("--data-dir", parts.folder / "data")
        run("user", "add", "nurse", "--role", "admin", *data, input="a long password\n")
        token = run("token", "create", "nurse", *data).stdout.strip()
        parts.process("--amplifier", self._flag, command=on("amplifier", sys.executable, __file__))
        self.workers = {
            host: parts.process("worker", "--redis", url, *data, command=on(host, *COMMAND))
            for host in ("worker1", "worker2")
        }
        listed = f'[[beds]]\nid = "{BED}"\nstream = "{BED}"\n'
        settings, self.webs = QUICK_RULE + self.pager.contact("pager") + listed, {}
        for host in ("web1", "web2"):
            arguments = ("web", "--redis", url, "--host", ADDRESS[host])
            web = Monitor(parts.folder, *arguments, settings=settings, command=on(host, *COMMAND))
            web.url = f"http://{ADDRESS[host]}:{web.port}"
            web.http.base_url = f"{web.url}/api/v1"
            web.http.headers["authorization"] = f"Bearer {token}"
            self.webs[host] = parts.adopt(web).wait_until_up()
        self.stay = self.webs["web1"].wait_for_state(BED, "monitoring")["stay"]

    def _start_redis(self):
        def start(host, *options):
            usual = ("--bind", ADDRESS[host], "--protected-mode", "no")
            self.parts.process(*options, *usual, command=on(host, find_server()))

        start("redis1", "--save", "", "--repl-diskless-sync-delay", 0, "--dbfilename", "1.rdb")
        start(
            "redis2", "--save", "", "--dbfilename", "2.rdb", "--replicaof", ADDRESS["redis1"], 6379
        )
        for host in HOSTS[-3:]:
            (config := self.parts.folder / f"{host}.conf").write_text(
                f"sentinel monitor ward {ADDRESS['redis1']} 6379 2\n"
                "sentinel down-after-milliseconds ward 3000\nsentinel failover-timeout ward 10000\n"
            )
            start(host, config, "--sentinel")
        self.sentinel = redis.Sentinel(SENTINELS, socket_timeout=1, protocol=2)
        wait_for(self._has_replica, "the Sentinels")

    def _has_replica(self):
        with contextlib.suppress(redis.RedisError):
            return all(
                one.sentinel_master("ward")["num-other-sentinels"] == 2
                and any(s["master-link-status"] == "ok" for s in one.sentinel_slaves("ward"))
                for one in self.sentinel.sentinels
            )

    def seize(self, web):
        self._flag.touch()
        self.seizures.append(web.wait_for_alarm(kind="clinical", ended=None))

    def calm(self, web):
        self._flag.unlink(missing_ok=True)
        web.wait_for_end(self.seizures[-1])

    def survives(self, host):
        """Gives the seconds from the cut until the bed was monitored for good."""
        web = self.webs["web2" if host == "web1" else "web1"]
        self.seize(web)
        with cut(host):
            began, blind_s = time.monotonic(), 0.0
            while (now := time.monotonic() - began) < CUT_S:
                blind_s = now if web.bed(BED)["state"] != "monitoring" else blind_s
                time.sleep(0.1)
            web.send("POST", f"/alarms/{self.seizures[-1]['id']}/acknowledge")
            self.seen.add(self.seizures[-1]["id"])
            if host != "amplifier":
                self.calm(web)
                self.seize(web)
                wait_for(lambda: self.pager.phases(self.seizures[-1]), "the pager")
        web.wait_for_state(BED, "monitoring")
        time.sleep(CUT_S)  # Whatever comes back has time to do harm.
        self.calm(web)
        wait_for(self._has_replica, "the Sentinels")
        return blind_s

    def wrong(self):
        """Alarms and messages that are missing or extra, once the ward has had time to settle."""

        def count():
            wanted, wrong = Counter((a["id"], a["id"] in self.seen) for a in self.seizures), 0
            for web in self.webs.values():
                shown = Counter(
                    (a["id"], bool(a["acknowledged"])) for a in web.alarms(kind="clinical")
                )
                wrong += (wanted - shown).total() + (shown - wanted).total()
                wrong += len(web.alarms(kind="technical", ended=None))
            for alarm in self.seizures:
                phases = {"raised", "ended", *["acknowledged"] * (alarm["id"] in self.seen)}
                wrong += len(phases ^ set(self.pager.phases(alarm)))
            return wrong

        with contextlib.suppress(AssertionError, httpx.TransportError):
            wait_for(lambda: not count(), timeout=90)
        return count()


def rows(hosts):
    make_network()
    with rig() as parts:
        parts.talkative = bool(os.environ.get("VERBOSE"))
        ward = Ward(parts)
        for host in hosts:
            yield Row(f"{host} is cut: not monitored until", ward.survives(host), "s")
            yield Row(f"{host} is cut: alarms and messages lost or doubled", ward.wrong(), "", 0)
        messages = map(json.loads, (body for *_, body in ward.pager.received))
        ids = [one["id"] for one in messages if one["alarm"]["kind"] == "clinical"]
        yield Row("seizures", len(ward.seizures), "")
        yield Row("their messages that came twice, under one id", len(ids) - len(set(ids)), "")


def amplifier(flag):
    sender = Amplifier(BED)
    while True:
        sender.seizing = flag.exists()
        time.sleep(0.05)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--amplifier"]:
        os.environ[lsl_config.VARIABLE] = os.environ["HOSTS_LSL"]
        amplifier(Path(sys.argv[2]))
    elif sys.argv[1:2] == ["--inside"]:
        os.environ["HOSTS_LSL"] = os.environ[lsl_config.VARIABLE]
        # Whichever worker has the bed, server sends or Redis leads is cut in one turn or the next.
        report(rows(sys.argv[2:] or HOSTS))
    else:
        os.environ["HOSTS_OUTSIDE"] = str(Path("/proc/self/ns/net").readlink())
        inside = [sys.executable, __file__, "--inside", *sys.argv[1:]]
        os.execvp("unshare", ["unshare", "--net", "--mount", *inside])
