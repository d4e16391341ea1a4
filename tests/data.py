"""Where the real EEG lies. It is not in the repository, and tests skip without it."""

from pathlib import Path

REAL_EEG = Path(__file__).resolve().parents[2] / "shared" / "data"
