"""The commands of the deployment files, run as plain processes. The image itself is not built."""

import re
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest
import yaml

from ictalwatch_service.launch.configuration import load
from tests.harness import free_port, run, wait_for

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
SETTINGS = ROOT / "deploy" / "settings" / "ictalwatch.toml"


@pytest.mark.live
def test_the_compose_commands_make_a_working_monitor_whose_health_checks_can_fail(rig, monkeypatch):
    redis = rig.redis(
        *(word.replace("${REDIS_PASSWORD}", "pw") for word in SERVICES["redis"]["command"][1:])
    )
    url = SERVICES["web"]["environment"]["ICTALWATCH_REDIS"]
    url = re.sub(r"\$\{REDIS_PORT.*?\}", str(redis.port), re.sub(r"\$\{REDIS_PASS.*?\}", "pw", url))
    port = free_port()
    variables = {"REDIS": url, "CONFIG": SETTINGS, "DATA_DIR": rig.folder / "data", "PORT": port}
    for name, value in variables.items():
        monkeypatch.setenv(f"ICTALWATCH_{name}", str(value))

    def healthy(service):
        return run(*SERVICES[service]["healthcheck"]["test"][2:]).returncode == 0

    assert (healthy("web"), healthy("worker")) == (False, False)
    web = rig.monitor(*SERVICES["web"]["command"], port=port, data_dir=None)
    assert web.http.get(f"{web.url}/readyz").status_code == 503
    worker = rig.process(*SERVICES["worker"]["command"])

    wait_for(lambda: web.http.get(f"{web.url}/readyz").is_success, "readiness")
    wait_for(lambda: healthy("web") and healthy("worker"), "the health checks")
    metrics = web.http.get(f"{web.url}/metrics").text
    used = set(re.findall(r"ictalwatch_\w+", (ROOT / "deploy/prometheus-rules.yml").read_text()))
    assert used <= set(re.findall(r"^ictalwatch_\w+", metrics, re.MULTILINE))
    assert 'ictalwatch_ready{part="workers"} 1.0' in metrics

    def ready():
        return web.http.get(f"{web.url}/readyz").is_success

    (hung,) = worker.children("worker")
    hung.suspend()
    wait_for(lambda: not ready(), "the worker to be missed")
    wait_for(lambda: not healthy("worker"), "the health check to fail")
    hung.kill()  # As the supervisor does after half a minute: `worker_hangs` waits for that.
    wait_for(ready, "the watchdog to start a new worker")
    wait_for(lambda: healthy("worker"), "the new worker to report")


def test_one_service_builds_the_image_and_none_pulls_it():
    ours = {name: one for name, one in SERVICES.items() if one["image"] == "ictalwatch:local"}

    assert [name for name, one in ours.items() if "build" in one] == ["web"]
    assert [one["pull_policy"] for one in ours.values()] == ["never"] * 3


def test_messages_from_a_container_give_the_hosts_time_zone():
    mounts = dict(one.split(":")[1::-1] for one in SERVICES["web"]["volumes"])
    default = re.fullmatch(r"\$\{TZ:-(.*)\}", SERVICES["web"]["environment"]["TZ"])[1]
    assert mounts[default.removeprefix(":")] == "/etc/localtime"
    tokyo = resources.files("tzdata") / "zoneinfo" / "Asia" / "Tokyo"
    show = (
        "from ictalwatch.contract.base import moment;"
        "from ictalwatch_service.notify.message import _local; print(_local(moment(1e9)))"
    )

    zone = {"TZ": default.replace("/etc/host-localtime", str(tokyo))}
    shown = subprocess.check_output([sys.executable, "-c", show], env=zone, text=True)

    assert shown == "2001-09-09 10:46:40 JST\n"


def test_the_sample_settings_are_valid_with_every_example_switched_on(tmp_path):
    (tmp_path / "all.toml").write_text(re.sub(r"^#(?=\S)", "", SETTINGS.read_text(), flags=re.M))

    settings = load(tmp_path / "all.toml")

    assert (settings.beds[0].id, settings.tls.key) == ("ICU-1", tmp_path / "eeg.key")
    assert settings.notify.contacts[0].channel == "webhook"
