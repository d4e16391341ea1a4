"""Servers on loopback that stand where a pager, a mail server or a hospital gateway would."""

import contextlib
import email
import email.policy
import http.server
import json
import socket
import socketserver
import threading

import hl7
from aiosmtpd.controller import Controller

from tests.harness import free_port


class _Serving(socketserver.ThreadingTCPServer, contextlib.AbstractContextManager):
    daemon_threads = allow_reuse_address = True

    def __init__(self, handler, tls=None, host="127.0.0.1"):
        super().__init__((host, 0), handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.port, self.received = self.server_address[1], []
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Webhook(_Serving):
    """`received` holds (status given, headers, body). Set `status` to make it fail."""

    def __init__(self, tls=None, host="127.0.0.1"):
        self.status = 200
        receiver = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                status = receiver.status
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                receiver.received.append((status, self.headers, body))
                self.send_response(status)
                self.send_header("content-length", "0")
                self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        super().__init__(Handler, tls, host)
        self.url = f"http{'s' if tls else ''}://{host}:{self.port}/hook"

    def contact(self, name):
        return (
            f'[[notify.contacts]]\nname = "{name}"\nwebhook = "{self.url}"\nsecret = "{SECRET}"\n'
        )

    def phases(self, alarm):
        """What it has accepted about an alarm, each message once however often it came."""
        accepted = (json.loads(body) for status, _, body in list(self.received) if status == 200)
        about = {one["id"]: one["phase"] for one in accepted if one["alarm"]["id"] == alarm["id"]}
        return list(about.values())


SECRET = "a secret of some length"


class Gateway(_Serving):
    """Speaks MLLP. `received` holds parsed messages; `reply` makes the acknowledgement."""

    def __init__(self):
        self.reply = lambda message: str(message.create_ack("AA"))
        self.frame = b"\x0b%b\x1c\r"
        receiver = self

        class Handler(socketserver.BaseRequestHandler):
            def handle(self):
                frame = b""
                while not frame.endswith(b"\x1c\r"):
                    frame += self.request.recv(4096)
                assert frame[:1] == b"\x0b"
                receiver.received.append(message := hl7.parse(frame[1:-2].decode()))
                self.request.sendall(receiver.frame % receiver.reply(message).encode())
                self.request.shutdown(socket.SHUT_RDWR)

        super().__init__(Handler)


class MailServer(contextlib.AbstractContextManager):
    def __init__(self, **options):
        self.port, self.received = free_port(), []
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60, **options
        )
        self._controller.start()

    async def handle_DATA(self, _server, _session, envelope):
        self.received.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"

    def __exit__(self, *_):
        self._controller.stop()
