"""Keeps a test or benchmark run on loopback, and out of sight of every other run."""

import os
import secrets
from pathlib import Path

from ictalwatch_workers import lsl_config


def isolate(folder):
    """Raises if the project's LSL settings are missing: liblsl would fall back to multicast."""
    text = lsl_config.LOOPBACK.read_text()
    private = Path(folder) / "lsl_api.cfg"
    private.write_text(text.replace("[lab]\n", f"[lab]\nSessionID = {secrets.token_hex(8)}\n"))
    os.environ[lsl_config.VARIABLE] = str(private)
    if not lsl_config.choose(loopback=True):
        raise RuntimeError(f"{lsl_config.LOOPBACK} does not keep LSL on loopback")
