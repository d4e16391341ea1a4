#!/usr/bin/env python3
"""Installs ictalwatch into .venv beside this file, then runs it. Needs only Python 3.11 or newer.

python3 run.py demo             a ward of simulated beds
python3 run.py test [PYTEST…]   the tests
python3 run.py check            ruff, mypy and the import rules
python3 run.py …                any other `ictalwatch` command
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / "bin"
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# What the commands that need more than a bedside install get.
EXTRAS = {"test": "test", "check": "test", "study": "studies"}
EXTRAS.update(dict.fromkeys(("evaluate", "train"), "studies,train"))


def call(*command: object, failure: str) -> None:
    if subprocess.run([str(word) for word in command], cwd=ROOT).returncode:
        sys.exit(f"run.py: {failure}")


def make_environment() -> None:
    if (BIN / "uv").exists() and (BIN / "python").exists():
        return
    print("Making a virtual environment in .venv", file=sys.stderr)
    call(
        *(sys.executable, "-m", "venv", "--clear", VENV),
        failure="this Python cannot make one. On Debian or Ubuntu: sudo apt install python3-venv",
    )
    call(
        *(BIN / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv"),
        failure="pip could not install uv. Check the network, or pip's proxy settings.",
    )


def install(extra: str) -> None:
    inputs = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    digest = hashlib.sha256(inputs + bytes(ROOT)).hexdigest()[:16]
    stamp = VENV / f"installed-{extra or 'core'}-{digest}"
    if stamp.exists():
        return
    make_environment()
    print("Installing ictalwatch and what it needs", file=sys.stderr)
    wanted = f".[{extra}]" if extra else "."
    options = ("--quiet", "--compile-bytecode", "--python", BIN / "python")
    call(
        *(BIN / "uv", "pip", "install", *options, "--constraint", "constraints.txt", "-e", wanted),
        failure="the installation failed; the cause is above. Running this again resumes it.",
    )
    # Where Python is told not to write bytecode, every start would compile the sources again.
    packages = ("ictalwatch", "bus", "workers", "service")
    call(BIN / "python", "-m", "compileall", "-q", *packages, failure="a source file is damaged.")
    stamp.touch()


def provide_browser() -> None:
    if not any(map(shutil.which, BROWSERS)):
        fetch = [str(BIN / "playwright"), "install", "--only-shell", "chromium"]
        if subprocess.run(fetch).returncode:
            print("No Chromium was found or fetched: browser tests will skip.", file=sys.stderr)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("run.py: ictalwatch needs Python 3.11 or newer.")
    if os.name != "posix":
        sys.exit("run.py: ictalwatch runs on Linux and macOS. On Windows, use WSL.")
    if not arguments:
        sys.exit(__doc__)
    with Path(__file__).open() as launcher:
        import fcntl  # Windows has none.

        fcntl.flock(launcher, fcntl.LOCK_EX)  # Two commands at once must not both install.
        install(EXTRAS.get(arguments[0], ""))
    if arguments[0] == "check":
        for check in ("ruff check .", "ruff format --check .", "mypy", "lint-imports"):
            program, *options = check.split()
            call(BIN / program, *options, failure=f"`{check}` failed.")
        return
    command = [str(BIN / "ictalwatch"), *arguments]
    if arguments[0] == "test":
        provide_browser()
        call(BIN / "ictalwatch", "compile", failure="the kernels could not be compiled.")
        os.chdir(ROOT)
        # Most live tests wait on real time, so several can share a core.
        command = [str(BIN / "pytest"), "-n", "5", "--dist", "loadgroup", *arguments[1:]]
    os.execv(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
