"""Redis behind TLS, behind Sentinel and behind a proxy that can stall; and a disk that can fail."""

import contextlib
import socket
import subprocess
import threading

import psutil
import redis
import trustme

from tests.harness import wait_for

PASSWORD = "p@ss/word"
_QUOTED = "p%40ss%2Fword"


def tls_options(folder):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate = authority.issue_cert("127.0.0.1")
    certificate.private_key_and_cert_chain_pem.write_to_path(folder / "redis.pem")
    files = {"cert-file": "redis.pem", "key-file": "redis.pem", "ca-cert-file": "ca.pem"}
    options = [word for key, name in files.items() for word in (f"--tls-{key}", folder / name)]
    return [*options, "--tls-auth-clients", "no", "--tls-replication", "yes"]


def secured_redis(rig):
    server = rig.redis("--requirepass", PASSWORD, tls=tls_options(rig.folder))
    return server, f"rediss://:{_QUOTED}@127.0.0.1:{server.port}?ssl_ca_certs={rig.folder}/ca.pem"


def sentinel_group(rig):
    """A primary, a replica and a Sentinel, all with a password and TLS. Gives (primary, URL)."""
    tls = tls_options(rig.folder)
    common = ["--requirepass", PASSWORD, "--masterauth", PASSWORD, "--repl-diskless-sync-delay", 0]
    primary = rig.redis(*common, tls=tls)
    rig.redis(*common, "--replicaof", "127.0.0.1", primary.port, tls=tls)
    secure = {"password": PASSWORD, "ssl": True, "ssl_ca_certs": str(rig.folder / "ca.pem")}
    client = redis.Redis("127.0.0.1", primary.port, **secure)
    wait_for(lambda: client.info("replication").get("slave0", {}).get("state") == "online")
    config = rig.folder / "sentinel.conf"
    config.write_text(
        f"sentinel monitor ward 127.0.0.1 {primary.port} 1\nsentinel auth-pass ward {PASSWORD}\n"
        f"sentinel down-after-milliseconds ward 3000\nrequirepass {PASSWORD}\n"
    )
    sentinel = rig.redis(config, "--sentinel", tls=tls)
    watcher = redis.Redis("127.0.0.1", sentinel.port, protocol=2, **secure)
    wait_for(
        lambda: [s for s in watcher.sentinel_slaves("ward") if s["master-link-status"] == "ok"]
    )
    query = f"ssl_ca_certs={rig.folder}/ca.pem"
    return primary, f"rediss+sentinel://:{_QUOTED}@127.0.0.1:{sentinel.port}/ward?{query}"


class Proxy(contextlib.AbstractContextManager):
    """Passes bytes to a port on loopback while `flowing` is set, and closes nothing otherwise."""

    def __init__(self, port):
        self.flowing = threading.Event()
        self.flowing.set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def _accept(self, port):
        with contextlib.suppress(OSError):
            while True:
                ends = self._listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._pass, args=pair, daemon=True).start()

    def _pass(self, source, sink):
        with contextlib.suppress(OSError), source:
            while data := source.recv(1 << 16):
                self.flowing.wait()
                sink.sendall(data)

    def __exit__(self, *_):
        self.flowing.set()
        self._listener.close()


class Disk(contextlib.AbstractContextManager):
    """A small file system of its own where one may be mounted; else a limit on file size."""

    def __init__(self, folder):
        self._folder = folder
        folder.mkdir()
        self.is_real = self._mount("-t", "tmpfs", "-o", "size=32m", "tmpfs")

    def _mount(self, *options):
        try:
            command = ["mount", *options, self._folder]
            return subprocess.run(command, capture_output=True).returncode == 0
        except OSError:
            return False

    @contextlib.contextmanager
    def failing(self, how, processes):
        if not self.is_real:
            unlimited = psutil.RLIM_INFINITY
            for process in processes:
                process.rlimit(psutil.RLIMIT_FSIZE, (0, unlimited))
            yield
            for process in processes:
                process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        elif how == "full":
            filler = self._folder / "filler"
            with contextlib.suppress(OSError):
                filler.write_bytes(bytes(33 << 20))
            yield
            filler.unlink()
        else:
            # It is refused while a file is open for writing.
            wait_for(lambda: self._mount("-o", "remount,ro"), "the remount")
            yield
            self._mount("-o", "remount,rw")

    def __exit__(self, *_):
        if self.is_real:
            subprocess.run(["umount", "--lazy", self._folder], check=True)
