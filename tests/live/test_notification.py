import json
import threading

import pytest

from tests.harness import QUICK_RULE, messages, run, wait_for
from tests.receivers import Webhook

pytestmark = pytest.mark.live


def test_an_alarm_escalates_until_a_person_acknowledges_and_those_told_hear_the_rest(rig):
    import pylsl

    nurse, doctor, chief, watcher = (rig.keep(Webhook()) for _ in range(4))
    settings = f"""{QUICK_RULE}
        [notify]
        heartbeat = "{watcher.url}"
        escalation = [
            {{ contacts = ["nurse"] }},
            {{ after_s = 2, contacts = ["doctor"] }},
            {{ after_s = 3600, contacts = ["chief"] }},
        ]
        {nurse.contact("nurse")}{doctor.contact("doctor")}include_patient = true
        {chief.contact("chief")}"""
    amplifier = rig.amplifier()
    monitor = rig.monitor("serve", "--stream", amplifier.name, settings=settings)
    monitor.wait_for_state(amplifier.name, "monitoring")
    monitor.send("PUT", f"/beds/{amplifier.name}/patient", {"name": "Testpatient", "id": "1"})
    ward_id = json.loads((monitor.data_dir / "ward" / "ward.json").read_text())["id"]
    (found,) = pylsl.resolve_byprop("source_id", f"ictalwatch-alarms-{ward_id}", timeout=60)
    markers = pylsl.StreamInlet(found, recover=False)
    markers.open_stream(30)

    amplifier.seizing = True
    alarm = monitor.wait_for_alarm(kind="clinical")
    wait_for(lambda: doctor.phases(alarm), "the second step")
    monitor.send("POST", f"/alarms/{alarm['id']}/acknowledge")
    amplifier.seizing = False
    monitor.wait_for_end(alarm)
    monitor.send("PUT", f"/stays/{alarm['stay']}/reviews/{alarm['id']}", {"verdict": "artefact"})

    everything = {"raised", "acknowledged", "ended", "false"}
    wait_for(lambda: set(nurse.phases(alarm)) == set(doctor.phases(alarm)) == everything)
    assert nurse.phases(alarm)[0] == "raised"
    assert not chief.received
    told = monitor.get(f"/alarms/{alarm['id']}/deliveries")
    assert [one["after_s"] >= 2 for one in told if one["contact"] == "doctor"] == [True] * 4
    assert not any(b"Testpatient" in body for *_, body in nurse.received)
    assert b"Testpatient" in doctor.received[-1][2]
    assert "Testpatient" not in monitor.output + monitor.http.get(f"{monitor.url}/metrics").text
    wait_for(lambda: watcher.received, "a heartbeat")
    heard = set()
    while not heard >= {"raised", "acknowledged", "ended"}:
        marker = json.loads(markers.pull_sample(30)[0][0])
        heard |= {marker["phase"]} if marker["id"] == alarm["id"] else set()


def test_a_failing_delivery_is_an_alarm_and_is_retried_with_its_id_across_a_restart(rig):
    pager, spare, amplifier = rig.keep(Webhook()), rig.keep(Webhook()), rig.amplifier()
    pager.status, amplifier.seizing = 503, True
    settings = QUICK_RULE + pager.contact("pager") + spare.contact("spare")
    monitor = rig.monitor("serve", "--stream", amplifier.name, settings=settings)

    alarm = monitor.wait_for_alarm(kind="clinical")
    failure = monitor.wait_for_alarm(rule="delivery")
    wait_for(lambda: spare.phases(failure), "the other contact to hear of the failure")

    def attempts():
        about = (h for _, h, body in list(pager.received) if alarm["id"].encode() in body)
        return [headers["webhook-id"] for headers in about]

    wait_for(lambda: len(attempts()) >= 2, "a retry")
    monitor.kill()
    pager.status = 200
    monitor = rig.monitor("serve", settings=settings)

    wait_for(lambda: pager.phases(alarm) == ["raised"], "the delivery")
    assert len(set(attempts())) == 1
    assert "pager: it answered HTTP 503" in failure["message"]
    monitor.wait_for_end(failure)


def test_a_drill_times_each_screen_and_channel_and_fails_when_one_is_not_reached(rig):
    pager, broken = rig.keep(Webhook()), rig.keep(Webhook())
    broken.status = 500
    monitor = rig.monitor("serve", settings=pager.contact("pager") + broken.contact("broken"))

    with monitor.socket(max_queue=None) as page:

        def show_the_alarm():
            told = (one["alarm"] for one in messages(page, "alarm", timeout=180))
            alarm = next(one for one in told if one["kind"] == "clinical")
            page.send(json.dumps({"type": "shown", "alarm": alarm["id"]}))

        threading.Thread(target=show_the_alarm, daemon=True).start()
        result = run("drill", "--data-dir", monitor.data_dir, "--wait", 5)

    lines = {line.split()[1]: line for line in result.stdout.splitlines()[2:]}
    assert result.returncode == 1, result.stderr
    assert lines["broken"].endswith("NOT REACHED")
    assert lines["pager"].endswith(" s")
    assert lines["local"].startswith("screen")
    assert lines["local"].endswith(" s")
    (alarm,) = monitor.alarms(kind="clinical")
    assert any(b"[TEST] Seizure" in body for *_, body in pager.received)
    assert (alarm["origin"], alarm["open"], monitor.get("/beds")) == ("drill", False, [])
