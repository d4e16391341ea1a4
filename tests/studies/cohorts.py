"""Small cohorts on disk, with effects whose size and place are known."""

import csv
import html

import edfio
import numpy as np
from scipy import signal

CHANNELS = ["F3", "F4", "C3", "C4", "O1", "O2"]


def background(random, seconds, rate, channels=6):
    white = random.normal(0, 8, (channels, round(seconds * rate)))
    return signal.lfilter([1], [1, -0.8], white)


def rhythm(seconds, rate, hertz, start=0, stop=np.inf):
    time = np.arange(round(seconds * rate)) / rate
    return np.sin(2 * np.pi * hertz * time) * ((time >= start) & (time < stop))


class Table:
    def __init__(self, folder):
        self.folder, self.path, self.out = folder, folder / "subjects.csv", folder / "out"
        self.rows = []

    def add(self, subject, group, eeg, rate, channels=CHANNELS, seizures=(), notes=(), **columns):
        name = f"r{len(self.rows)}"
        signals = [
            edfio.EdfSignal(
                row, rate, label=label, physical_dimension="uV", physical_range=(-3e3, 3e3)
            )
            for label, row in zip(channels, eeg, strict=True)
        ]
        annotations = [edfio.EdfAnnotation(*note) for note in notes]
        edfio.Edf(signals, annotations=annotations).write(self.folder / f"{name}.edf")
        if seizures:
            lines = "".join(f"{onset}\t{duration}\tsz\n" for onset, duration in seizures)
            (self.folder / f"{name}_events.tsv").write_text("onset\tduration\teventType\n" + lines)
        self.rows.append({"file": f"{name}.edf", "subject": subject, "group": group, **columns})
        self.save()

    def save(self):
        with self.path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list({key: 0 for row in self.rows for key in row}))
            writer.writeheader()
            writer.writerows(self.rows)

    def page(self):
        return html.unescape((self.out / "report.html").read_text(encoding="utf-8"))

    def csv(self, name):
        with (self.out / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


def warned(result, words):
    return any(words in warning for warning in result["warnings"])
