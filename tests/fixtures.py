"""Fixtures that start real parts, and stop them whatever the test does."""

import contextlib

import pytest

from ictalwatch.errors import UserError
from ictalwatch_service.launch.redis_server import find_server
from tests.data import REAL_EEG
from tests.harness import Amplifier, Monitor, Process, RedisServer


class Rig:
    """Starts parts in one folder. What they printed is shown if the test fails."""

    def __init__(self, folder, talkative=True):
        self.folder, self.talkative = folder, talkative
        self._processes, self._cleanup = [], contextlib.ExitStack()

    def monitor(self, *arguments, **options):
        return self.adopt(Monitor(self.folder, *arguments, **options)).wait_until_up()

    def process(self, *arguments, **options):
        return self.adopt(Process(self.folder, *arguments, **options))

    def amplifier(self, *arguments, **options):
        return self._cleanup.enter_context(contextlib.closing(Amplifier(*arguments, **options)))

    def keep(self, context):
        return self._cleanup.enter_context(context)

    def redis(self, *options, **tls):
        server = RedisServer(self.folder, *options, **tls)
        self._cleanup.callback(server.kill)
        return server

    def close(self):
        self._cleanup.close()
        for process in self._processes if self.talkative else ():
            print(process.output)
        crashed = [process for process in self._processes if "Traceback" in process.output]
        assert not crashed, crashed[0].output

    def adopt(self, process):
        self._processes.append(process)
        self._cleanup.callback(self._end, process)
        return process

    @staticmethod
    def _end(process):
        try:
            if process.popen.poll() is None:
                process.stop()
        finally:
            process.kill()
            if isinstance(process, Monitor):
                process.http.close()


@pytest.fixture(scope="session")
def redis_program():
    try:
        return find_server()
    except UserError as error:
        pytest.skip(str(error))


@pytest.fixture
def rig(tmp_path, redis_program):
    with contextlib.closing(Rig(tmp_path)) as started:
        yield started


@pytest.fixture(scope="module")
def module_rig(tmp_path_factory, redis_program):
    with contextlib.closing(Rig(tmp_path_factory.mktemp("rig"))) as started:
        yield started


@pytest.fixture(scope="session")
def real_eeg():
    if not REAL_EEG.is_dir():
        pytest.skip("the real EEG is not beside this checkout")
    return REAL_EEG
