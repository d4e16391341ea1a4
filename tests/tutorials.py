"""Runs the code of the tutorials in docs/, as it is printed there."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def blocks(page, *languages):
    text = (ROOT / "docs" / page).read_text()
    found = re.findall(rf"(?ms)^```({'|'.join(languages)})\n(.*?)^```", text)
    assert found
    return found


def follow(page):
    """In the working folder. A `toml` block that begins with `# NAME` is saved under that name.

    `pycon` and `console` blocks must print what they show, where ... stands for anything.
    """
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    names = {}
    for language, code in blocks(page, "pycon", "console", "toml"):
        if language == "pycon":
            examples = doctest.DocTestParser().get_doctest(code, names, page, page, 0)
            assert not doctest.DocTestRunner(optionflags=flags).run(examples, clear_globs=False)[0]
            names = examples.globs
        elif language == "console":
            for step in re.split(r"(?m)^\$ ", code)[1:]:
                command, _, shown = step.partition("\n")
                printed = _printed_by(command)
                assert doctest.OutputChecker().check_output(shown, printed, flags), printed
        elif name := re.match(r"# (\S+\.toml)\n", code):
            Path(name[1]).write_text(code)


def _printed_by(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run(command, shell=True, env=os.environ | {"PATH": path}, **options).stdout
