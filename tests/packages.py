"""Installs packages of measures and scorers into a folder, to be put on a path."""

import shutil
import subprocess
import sys

from tests.tutorials import ROOT


def install_example(folder):
    """As pip would, at a tenth of the cost: its wheel is built, and unpacked."""
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT / "examples" / "my_ideas", check=True, capture_output=True)
    shutil.unpack_archive(next(folder.glob("*.whl")), folder, "zip")
    return folder


def install_faulty(folder, measures=None, scorers=None):
    """Each maps a name to a class of tests/plugins/faulty.py."""
    about = folder / "faulty-1.0.dist-info"
    about.mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "plugins" / "faulty.py", folder)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: faulty\nVersion: 1.0\n")
    lines = []
    for group, named in (("measures", measures), ("scorers", scorers)):
        lines.append(f"[ictalwatch.{group}]")
        lines += [f"{name} = faulty:{made}" for name, made in (named or {}).items()]
    (about / "entry_points.txt").write_text("\n".join(lines))
    return folder
