import io
import json
import subprocess
import tarfile

import pytest
from rattler import Subdir

from ictalwatch.errors import UserError
from ictalwatch_service.launch.redis_server import PACKAGE, fetch


def local_channel(folder):
    """A conda channel on disk with one package, so that fetching needs no network."""
    subdir = str(Subdir.current())
    index = {"name": PACKAGE, "version": "1", "build": "0", "build_number": 0, "subdir": subdir}
    index |= {"depends": [], "timestamp": 1_700_000_000_000}
    paths = {"paths_version": 1, "paths": [{"_path": f"bin/{PACKAGE}", "path_type": "hardlink"}]}
    members = {
        f"bin/{PACKAGE}": "#!/bin/sh\necho served",
        "info/index.json": json.dumps(index),
        "info/paths.json": json.dumps(paths),
    }
    name = f"{PACKAGE}-1-0.tar.bz2"
    for directory, packages in ((subdir, {name: index}), ("noarch", {})):
        (folder / directory).mkdir(parents=True)
        (folder / directory / "repodata.json").write_text(json.dumps({"packages": packages}))
    with tarfile.open(folder / subdir / name, "w:bz2") as archive:
        for path, text in members.items():
            entry = tarfile.TarInfo(path)
            entry.size, entry.mode = len(text), 0o755
            archive.addfile(entry, io.BytesIO(text.encode()))
    return folder.as_uri()


def test_a_server_is_fetched_once(tmp_path):
    server = fetch(local_channel(tmp_path / "channel"), tmp_path / "cache")

    assert subprocess.check_output([server], text=True) == "served\n"
    assert fetch((tmp_path / "gone").as_uri(), tmp_path / "cache") == server


def test_a_failed_fetch_says_how_else_to_get_one(tmp_path):
    with pytest.raises(UserError, match="apt install redis-server"):
        fetch((tmp_path / "gone").as_uri(), tmp_path / "cache")
