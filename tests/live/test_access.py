"""Only the right people get in. The tests share one monitor, which has an account of each role."""

import json
import re
import ssl
import stat
from collections import defaultdict
from pathlib import Path

import httpx
import pytest
import trustme
from websockets.exceptions import ConnectionClosed, InvalidStatus

from ictalwatch_service.web.guard import LARGEST_BODY
from tests.harness import Monitor, messages, run, wait_for

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("access")]

PASSWORD = "correct horse é"
ROLES = ("display", "clinician", "admin")
OPEN = {("get", "/healthz"), ("get", "/readyz"), ("post", "/api/v1/session")}
ADMIN_ONLY = {
    ("post", "/api/v1/settings/reload"),
    ("get", "/api/v1/audit"),
    ("delete", "/api/v1/stays/{stay}/eeg"),
    ("delete", "/api/v1/stays/{stay}"),
}
NOT_FOR_DISPLAYS = re.compile("audit|export|report|what-if|/files")


def manage(folder, *arguments, password=PASSWORD):
    result = run(*arguments, "--data-dir", folder / "data", input=f"{password}\r\n")
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


@pytest.fixture(scope="module")
def tokens(module_rig):
    for role in ROLES:
        manage(module_rig.folder, "user", "add", role.title(), "--role", role)
    return {role: manage(module_rig.folder, "token", "create", role) for role in ROLES}


@pytest.fixture(scope="module")
def monitor(module_rig, tokens):
    return module_rig.monitor("serve", "--stream", "amp", settings='hosts = ["Ward.example"]')


@pytest.fixture
def browser(monitor):
    with httpx.Client(base_url=monitor.url, trust_env=False, timeout=60) as client:
        yield client


def bearer(token):
    return {"authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def routes(monitor, tokens):
    """Every route, with a real stay in its path, and a bed and ids that do not exist."""
    headers = bearer(tokens["display"])
    schema = monitor.http.get(f"{monitor.url}/openapi.json", headers=headers).json()
    stay = monitor.http.get("/beds", headers=headers).json()[0]["stay"]
    paths = {**schema["paths"], "/openapi.json": ["get"]}
    known = defaultdict(lambda: "none", stay=stay, name="events.tsv")
    return [
        (method, path, path.format_map(known))
        for path, methods in paths.items()
        for method in methods
    ]


def test_every_route_checks_the_role(browser, tokens, routes):
    assert len(routes) > 45
    for method, path, url in routes:
        if (method, path) in OPEN:
            continue
        changes = method != "get" and path != "/api/v1/session"
        needed = "clinician" if changes or NOT_FOR_DISPLAYS.search(path) else "display"
        needed = "admin" if (method, path) in ADMIN_ONLY else needed
        assert browser.request(method, url).status_code == 401, (method, path)
        assert browser.request(method, url, headers=bearer("iw_guess")).status_code == 401
        for role in ROLES[: ROLES.index(needed)]:
            refusal = browser.request(method, url, headers=bearer(tokens[role]))
            assert refusal.status_code == 403, (method, path, role)
        if (method, path) != ("delete", "/api/v1/session"):
            answer = browser.request(method, url, headers=bearer(tokens[needed]))
            assert answer.status_code in (200, 204, 404, 409, 422), (method, path)


@pytest.mark.parametrize(
    ("header", "status"),
    [
        ({"origin": "https://evil.example"}, 403),
        ({"origin": "null"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"host": "evil.example"}, 400),
        ({"host": "localhost.evil.example", "origin": "http://localhost.evil.example"}, 400),
    ],
)
def test_every_route_refuses_a_foreign_origin_and_host(browser, tokens, routes, header, status):
    for method, _, url in [*routes, ("get", "", "/"), ("get", "", "/nothing")]:
        answer = browser.request(method, url, headers=bearer(tokens["admin"]) | header)
        assert answer.status_code == status, (method, url)


def test_a_host_named_in_the_settings_is_answered(browser, tokens):
    own = {"host": "ward.example:8750", "origin": "http://ward.example:8750"}

    assert browser.get("/api/v1/beds", headers=bearer(tokens["display"]) | own).is_success


def test_the_websocket_checks_too_and_ends_when_its_token_is_revoked(monitor, module_rig):
    token = manage(module_rig.folder, "token", "create", "display")
    wait_for(lambda: monitor.http.get("/beds", headers=bearer(token)).is_success)
    for options, status in (
        ({}, 401),
        ({"additional_headers": bearer(token), "origin": "https://evil.example"}, 403),
    ):
        with pytest.raises(InvalidStatus) as refusal:
            monitor.socket(**options)
        assert refusal.value.response.status_code == status

    with monitor.socket(additional_headers=bearer(token)) as websocket:
        assert next(messages(websocket, "beds"))["beds"][0]["id"] == "amp"
        manage(module_rig.folder, "token", "revoke", token)
        with pytest.raises(ConnectionClosed):
            list(messages(websocket, "beds"))
    assert monitor.http.get("/beds", headers=bearer(token)).status_code == 401


def test_signing_in_acknowledging_and_signing_out_are_audited(monitor, browser, tokens):
    signed_in = browser.post("/api/v1/session", json={"name": " CLINICIAN", "password": PASSWORD})
    cookies = dict(browser.cookies)
    alarm = wait_for(lambda: browser.get("/api/v1/alarms").json())[0]
    seen = browser.post(f"/api/v1/alarms/{alarm['id']}/acknowledge").json()
    browser.delete("/api/v1/session")

    assert "httponly" in signed_in.headers["set-cookie"].lower()
    assert seen["acknowledged_by"] == "Clinician"
    browser.cookies.update(cookies)
    assert browser.get("/api/v1/beds").status_code == 401

    def actions():
        audit = browser.get("/api/v1/audit", headers=bearer(tokens["admin"])).json()
        return [entry["action"] for entry in audit if entry["by"] == "Clinician"]

    wait_for(lambda: actions()[:3] == ["sign out", "acknowledge", "sign in"], "the audit")
    stored = b"".join(path.read_bytes() for path in monitor.data_dir.rglob("*.jsonl"))
    assert b"$argon2id$" in stored
    for secret in (PASSWORD, *tokens.values(), *cookies.values()):
        assert secret.encode() not in stored


def test_guessing_is_throttled_and_locks_nobody_else_out(browser):
    def attempt(name, password):
        return browser.post("/api/v1/session", json={"name": name, "password": password})

    assert [attempt("admin", "guess").status_code for _ in range(6)] == [401] * 5 + [429]
    assert attempt("admin", PASSWORD).status_code == 429
    assert attempt("display", PASSWORD).json()["role"] == "display"


def test_a_new_password_ends_the_accounts_sessions(module_rig, browser):
    manage(module_rig.folder, "user", "add", "leaver", "--role", "clinician")
    credentials = {"name": "leaver", "password": PASSWORD}
    token = manage(module_rig.folder, "token", "create", "leaver")
    wait_for(lambda: browser.get("/api/v1/beds", headers=bearer(token)).is_success)
    browser.post("/api/v1/session", json=credentials).raise_for_status()

    manage(module_rig.folder, "user", "password", "leaver", password="another long one")

    wait_for(lambda: browser.get("/api/v1/beds").status_code == 401)
    assert browser.post("/api/v1/session", json=credentials).status_code == 401


def test_a_body_over_the_limit_is_refused_with_or_without_its_length(browser):
    big = b" " * (LARGEST_BODY + 1)

    assert browser.post("/api/v1/session", content=big).status_code == 413
    assert browser.post("/api/v1/session", content=iter([big])).status_code == 413


def test_the_data_folder_and_redis_are_closed_to_other_users(monitor):
    socket = Path(json.loads((monitor.data_dir / "ward" / "running.json").read_text())["socket"])
    wait_for(socket.exists)
    (redis,) = monitor.children("redis-server")

    for path in (monitor.data_dir, *monitor.data_dir.rglob("*"), socket, socket.parent):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
    assert not redis.net_connections("inet")


def test_tls_is_a_setting(rig):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        rig.folder / "both.pem"
    )
    context = ssl.create_default_context()
    authority.configure_trust(context)
    manage(rig.folder, "user", "add", "wall", "--role", "display")
    settings = '[tls]\ncertificate = "both.pem"\nkey = "both.pem"'
    monitor = rig.adopt(Monitor(rig.folder, "serve", settings=settings))
    monitor.url = monitor.url.replace("http", "https")
    monitor.http = httpx.Client(base_url=f"{monitor.url}/api/v1", verify=context, trust_env=False)

    monitor.wait_until_up()

    answer = monitor.http.post("/session", json={"name": "wall", "password": PASSWORD})
    assert "secure" in answer.headers["set-cookie"].lower()
