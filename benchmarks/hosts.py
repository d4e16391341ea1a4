"""Cuts each link of a ward in the middle of a seizure: `sudo python benchmarks/hosts.py [CUT…]`.

The hosts are network namespaces on one bridge, all inside a namespace that has no way out. They
share this machine's disk and clock. It needs Linux, root, `unshare` and `ip`. With VERBOSE=1 it
also prints every alarm and log.
"""

import contextlib
import json
import os
import subprocess
import sys
import time
from collections import Counter
from itertools import product
from pathlib import Path

import psutil
import redis
from common import Row, report, rig

from ictalwatch.contract.keys import Keys
from ictalwatch.store.folder import DataFolder
from ictalwatch_service.launch.redis_server import find_server
from ictalwatch_workers import lsl_config
from tests.harness import COMMAND, QUICK_RULE, Amplifier, Monitor, run, wait_for
from tests.receivers import Webhook

WORKERS, WEBS, QUORUM = ("worker1", "worker2"), ("web1", "web2"), ("redis1", "redis2", "sentinel")
HOSTS = ("amplifier", *WORKERS, *WEBS, *QUORUM)
# The pager, and the screens too, are in the namespace that holds the bridge.
ADDRESS = {host: f"10.77.0.{number}" for number, host in enumerate(("pager", *HOSTS), 1)}
SENTINELS = [(ADDRESS[host], 26379) for host in QUORUM]
# A part alone is cut off from all the others, and a pair only from each other. `worker` is the one
# that has the bed just then, `web` the one that sends the messages, and `redis` all three hosts.
CUTS = (
    *("worker", "worker/redis", "spare_worker"),
    *("web", "web/redis", "web/pager", "spare_web"),
    *("primary", "primary/redis", "replica", "sentinel"),
    *("amplifier", "worker/amplifier"),
)
BED, CUT_S = "cart", 12
VERBOSE = bool(os.environ.get("VERBOSE"))


def ip(command, host="pager"):
    where = [] if host == "pager" else ["-n", host]
    subprocess.run(["ip", *where, *command.split()], check=True)


def make_network():
    # In a new namespace, even loopback is down.
    if any(one.isup for one in psutil.net_if_stats().values()):
        sys.exit("This must run in a network namespace of its own.")
    Path("/run/netns").mkdir(exist_ok=True)
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/run/netns"], check=True)
    ip("link add port type bridge")
    for host in HOSTS:
        ip(f"netns add {host}")
        ip(f"link add to-{host} up master port type veth peer name port netns {host}")
    for host, address in ADDRESS.items():
        for command in ("link set lo up", "link set port up", f"addr add {address}/24 dev port"):
            ip(command, host)
    settings = Path(os.environ[lsl_config.VARIABLE])
    text = settings.read_text()
    peers = "KnownPeers = {127.0.0.1}"
    assert peers in text
    settings.write_text(text.replace(peers, peers.replace("127.0.0.1", ADDRESS["amplifier"])))


@contextlib.contextmanager
def cut(these, those):
    """Packets between them go to a hardware address that nobody has. Neither end is told."""
    pairs = [(a, b) for a, b in (*product(these, those), *product(those, these)) if a != b]
    for host, other in pairs:
        ip(f"neigh replace {ADDRESS[other]} lladdr 02:00:00:00:00:00 dev port", host)
    yield
    for host, other in pairs:
        ip(f"neigh del {ADDRESS[other]} dev port", host)


def on(host, *command):
    """Under a name of its own too, which is how the ward's records tell its hosts apart."""
    named = ["unshare", "--uts", "sh", "-c", 'hostname "$0" && exec "$@"', host]
    return ["ip", "netns", "exec", host, *named, *command]


class Ward:
    def __init__(self, parts):
        self.parts, self.alarms, self.seen = parts, [], set()
        self._flag, self.pager = (
            parts.folder / "seizing",
            parts.keep(Webhook(host=ADDRESS["pager"])),
        )
        self._start_redis()
        url = f"redis+sentinel://{','.join(f'{a}:{port}' for a, port in SENTINELS)}/ward"
        data = ("--data-dir", parts.folder / "data")
        run("user", "add", "nurse", "--role", "admin", *data, input="a long password\n")
        token = run("token", "create", "nurse", *data).stdout.strip()
        self._keys = Keys(DataFolder(data[1]).ward_id)
        parts.process("--amplifier", self._flag, command=on("amplifier", sys.executable, __file__))
        for host in WORKERS:
            parts.process("worker", "--redis", url, *data, command=on(host, *COMMAND))
        listed = f'[[beds]]\nid = "{BED}"\nstream = "{BED}"\n'
        settings, self.webs = QUICK_RULE + self.pager.contact("pager") + listed, {}
        for host in WEBS:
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

        quick = ("--save", "", "--repl-diskless-sync-delay", 0)
        start("redis1", *quick, "--dbfilename", "1.rdb")
        start("redis2", *quick, "--dbfilename", "2.rdb", "--replicaof", ADDRESS["redis1"], 6379)
        for host in QUORUM:
            (config := self.parts.folder / f"{host}.conf").write_text(
                f"sentinel monitor ward {ADDRESS['redis1']} 6379 2\n"
                "sentinel down-after-milliseconds ward 3000\nsentinel failover-timeout ward 10000\n"
            )
            start(host, config, "--sentinel")
        self.sentinel = redis.Sentinel(SENTINELS, socket_timeout=1, protocol=2)
        wait_for(self._redis_is_whole, "the Sentinels")

    def _redis_is_whole(self):
        with contextlib.suppress(redis.RedisError):
            primaries = [one.sentinel_master("ward") for one in self.sentinel.sentinels]
            replicas = [one.sentinel_slaves("ward") for one in self.sentinel.sentinels]
            return (
                len({one["ip"] for one in primaries}) == 1
                and all(one["num-other-sentinels"] == 2 for one in primaries)
                and all(one and one[0].get("master-link-status") == "ok" for one in replicas)
            )

    def _roles(self):
        primary = self.sentinel.master_for("ward")
        worker, web = (
            wait_for(lambda key=key: primary.get(key), "a lease").decode().split("-")[1]
            for key in (self._keys.lease(self.stay), self._keys.lease("notifier"))
        )
        address, _ = self.sentinel.discover_master("ward")
        return {
            "worker": {worker},
            "spare_worker": set(WORKERS) - {worker},
            "web": {web},
            "spare_web": set(WEBS) - {web},
            "primary": {host for host in QUORUM[:2] if ADDRESS[host] == address},
            "replica": {host for host in QUORUM[:2] if ADDRESS[host] != address},
            "redis": set(QUORUM),
            "": set(ADDRESS),
            **{host: {host} for host in ("amplifier", "sentinel", "pager")},
        }

    def seize(self, web):
        """Gives the seconds from the seizure's start until the pager had its alarm."""
        self._flag.touch()
        began = time.monotonic()
        self.alarms.append(web.wait_for_alarm(kind="clinical", ended=None))
        wait_for(lambda: self.pager.phases(self.alarms[-1]), "the pager")
        return time.monotonic() - began

    def calm(self, web):
        self._flag.unlink(missing_ok=True)
        web.wait_for_end(self.alarms[-1])

    def survives(self, name):
        """One seizure runs into the cut, and another comes during it and runs on past its end."""
        roles, (part, _, other) = self._roles(), name.partition("/")
        web = next(web for host, web in self.webs.items() if host not in roles[part])
        self.seize(web)
        with cut(roles[part], roles[other]):
            began, blind = time.monotonic(), []
            while (now := time.monotonic() - began) < CUT_S:
                blind += [now] * (web.bed(BED)["state"] != "monitoring")
                time.sleep(0.1)
            web.send("POST", f"/alarms/{self.alarms[-1]['id']}/acknowledge")
            self.seen.add(self.alarms[-1]["id"])
            if blind:
                yield Row(f"{name}: NOT MONITORING shows after", blind[0], "s")
            if "amplifier" not in name:
                yield Row(f"{name}: NOT MONITORING until", max(blind, default=0), "s")
                self.calm(web)
                yield Row(f"{name}: the next seizure is paged after", self.seize(web), "s")
        began = time.monotonic()
        web.wait_for_state(BED, "monitoring")
        yield Row(f"{name}: Monitoring after the link is back", time.monotonic() - began, "s")
        time.sleep(CUT_S)  # Whatever comes back has time to do harm.
        self.calm(web)
        wait_for(self._redis_is_whole, "the Sentinels")

    def wrong(self):
        """Alarms, acknowledgements and messages that are missing or extra, once all is quiet."""

        def found():
            wanted, wrong = Counter((a["id"], a["id"] in self.seen) for a in self.alarms), []
            for web in self.webs.values():
                clinical = web.alarms(kind="clinical")
                shown = Counter((one["id"], bool(one["acknowledged"])) for one in clinical)
                wrong += [*(wanted - shown), *(shown - wanted), *web.alarms(ended=None)]
            for alarm in self.alarms:
                phases = {"raised", "ended", *["acknowledged"] * (alarm["id"] in self.seen)}
                wrong += phases ^ set(self.pager.phases(alarm))
            return wrong

        with contextlib.suppress(AssertionError):
            wait_for(lambda: not found(), timeout=30)
        return found()

    def repeats(self):
        """Messages about seizures that came again under the same id, by which a receiver knows."""
        messages = [json.loads(body) for *_, body in self.pager.received]
        ids = [one["id"] for one in messages if one["alarm"]["kind"] == "clinical"]
        return len(ids) - len(set(ids))


def rows(cuts):
    make_network()
    with rig() as parts:
        parts.talkative = VERBOSE
        ward, listed = Ward(parts), 0
        for name in cuts:
            repeats = ward.repeats()
            yield from ward.survives(name)
            yield Row(
                f"{name}: alarms and messages lost or doubled", len(wrong := ward.wrong()), "", 0
            )
            yield Row(f"{name}: messages repeated under one id", ward.repeats() - repeats, "")
            alarms = ward.webs["web1"].alarms()
            for alarm in alarms[listed:] if VERBOSE or wrong else ():
                print(*map(alarm.get, ("id", "raised", "ended", "cause", "message")))
            technical = sum(one["kind"] == "technical" for one in alarms[listed:])
            yield Row(f"{name}: technical alarms", technical, "")
            listed = len(alarms)
            if wrong:
                return print("Wrong:", *wrong)
        yield Row("seizures", len(ward.alarms), "")


def amplifier(flag):
    sender = Amplifier(BED)
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            sender.seizing = flag.exists()
            time.sleep(0.05)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--amplifier"]:
        os.environ[lsl_config.VARIABLE] = os.environ["HOSTS_LSL"]
        amplifier(Path(sys.argv[2]))
    elif sys.argv[1:2] == ["--inside"]:
        os.environ["HOSTS_LSL"] = os.environ[lsl_config.VARIABLE]
        report(rows(sys.argv[2:] or CUTS))
    elif set(sys.argv[1:]) <= set(CUTS):
        inside = ["unshare", "--net", "--mount", sys.executable, __file__, "--inside"]
        sys.exit(subprocess.run([*inside, *sys.argv[1:]], check=False).returncode)
    else:
        sys.exit(f"{__doc__}\nThe cuts are: {', '.join(CUTS)}.")
