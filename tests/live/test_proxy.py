"""The monitor behind a real nginx that adds TLS, with the configuration that we ship."""

import json
import os
import shutil
import socket
import ssl
from pathlib import Path

import httpx
import pytest
import trustme
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.harness import free_port, run, wait_for

pytestmark = [pytest.mark.live, pytest.mark.xdist_group("proxy")]

SHIPPED = (Path(__file__).parents[2] / "deploy" / "nginx.conf").read_text()
NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
NURSE = {"name": "nurse", "password": "a long password"}


@pytest.fixture(scope="module")
def ports():
    """For each way to pass the host on. Only the second is in the monitor's `link`."""
    return {"$http_host": free_port(), "$host": free_port()}


@pytest.fixture(scope="module")
def trust(module_rig, ports):
    """Starts everything, and gives what a browser would trust."""
    if not NGINX:
        pytest.skip("nginx is not installed")
    folder, authority = module_rig.folder, trustme.CA()
    options = ("--role", "admin", "--data-dir", folder / "data")
    run("user", "add", "nurse", *options, input=NURSE["password"]).check_returncode()
    settings = f'link = "https://localhost:{ports["$host"]}"'
    monitor = module_rig.monitor("web", "--redis", module_rig.redis().url, settings=settings)
    certificate = authority.issue_cert("localhost")
    certificate.private_key_pem.write_to_path(folder / "eeg.key")
    certificate.cert_chain_pems[0].write_to_path(folder / "eeg.crt")
    ours = SHIPPED.replace("/etc/ictalwatch", str(folder)).replace(":8750", f":{monitor.port}")
    shared, server = ours.split("server {")
    servers = (
        "server {"
        + server.replace("listen 8443", f"listen 127.0.0.1:{port}").replace("$http_host", host)
        for host, port in ports.items()
    )
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder}/nginx;" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {scratch}\n{shared}{''.join(servers)} }}"
    )
    nginx = module_rig.process("-e", "stderr", "-c", folder / "nginx.conf", command=[NGINX])

    def listens():
        assert nginx.popen.poll() is None, nginx.output
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", ports["$host"])) == 0

    wait_for(listens, "nginx")
    context = ssl.create_default_context()
    authority.configure_trust(context)
    return context


@pytest.mark.parametrize("host", ["$http_host", "$host"])
def test_a_page_behind_nginx_can_sign_in_post_upload_and_listen(trust, ports, host):
    page, foreign = f"https://localhost:{ports[host]}", "https://localhost:1"
    with httpx.Client(base_url=f"{page}/api/v1", verify=trust, trust_env=False) as browser:
        assert browser.post("/session", json=NURSE, headers={"origin": foreign}).status_code == 403
        browser.headers["origin"] = page
        cookie = browser.post("/session", json=NURSE).raise_for_status().headers["set-cookie"]
        assert "Secure" in cookie
        assert browser.post("/settings/reload").status_code == 204
        # Over nginx's own limit of 1 MB. It is the monitor that finds it to be no recording.
        upload = browser.post("/files?name=a.edf", content=bytes(2 << 20))
        assert upload.headers["content-type"] == "application/json"
        assert upload.status_code in (201, 422)

    live = f"wss://localhost:{ports[host]}/api/v1/live"
    options = {"ssl": trust, "proxy": None, "additional_headers": {"cookie": cookie.split(";")[0]}}
    with connect(live, origin=page, **options) as websocket:
        assert "type" in json.loads(websocket.recv(30))
    with pytest.raises(InvalidStatus, match="403"):
        connect(live, origin=foreign, **options)
