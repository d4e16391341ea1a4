"""The makers' formats by their file names: those that are read, and what to do about the rest."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import EXPORT_AGAIN


class Vendor(NamedTuple):
    """`reader` is a function or a class of `module`."""

    name: str
    reader: str
    module: str = "mne.io"

    def load_reader(self, path: Path) -> Any:
        try:
            return getattr(import_module(self.module), self.reader)
        except ImportError:
            raise UserError(
                f"{path} is a {self.name} file, which needs a further library. Install it, in "
                'ictalwatch\'s folder, with: pip install ".[formats]". Or export the file as EDF+.'
            ) from None

    @contextmanager
    def explaining(self, path: Path) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The libraries raise every kind on a damaged file.
            cause = " ".join(str(error).split())[:300] or "it is damaged, or of an unknown variant"
            raise UserError(
                f"{path} cannot be read as {self.name}: {cause.rstrip('.')}. Keep all of the "
                f"recording's files together, under their own names. {EXPORT_AGAIN[:-1]}, as EDF+."
            ) from error


BRAINVISION = Vendor("BrainVision", "read_raw_brainvision")
MICROMED = Vendor("Micromed", "MicromedRawIO", "neo.rawio")
NICOLET = Vendor("Nicolet", "read_raw_nicolet")
NIHON_KOHDEN = Vendor("Nihon Kohden", "read_raw_nihon")
PERSYST = Vendor("Persyst", "read_raw_persyst")
VENDORS = {
    ".vhdr": BRAINVISION,
    ".ahdr": BRAINVISION,
    ".fif": Vendor("FIF", "read_raw_fif"),
    ".fif.gz": Vendor("FIF", "read_raw_fif"),
    ".set": Vendor("EEGLAB", "read_raw_eeglab"),
    ".gdf": Vendor("GDF", "read_raw_gdf"),
    ".trc": MICROMED,
    ".eeg": NIHON_KOHDEN,
    ".lay": PERSYST,
    ".data": NICOLET,
}
# A recording of several files is opened through one of them.
_OPENED_THROUGH = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".ahdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
    ".pnt": (".eeg",),
    ".21e": (".eeg",),
}
_NOT_READ = {
    "Nicolet's own": ".e",
    "Natus NeuroWorks' (XLTEK's)": ".erd .ent .etc .snc .stc .vtc .epo",
    "Micromed's viewer": ".vwr",
    "Cadwell's": ".eas .ez3 .arc .flex .ezdata",
    "Compumedics' or Curry's": ".sdy .rda .cdt .dap .rs3",
    "Neuroscan's or ANT's": ".cnt",
    "EGI's": ".mff .raw",
    "Neuroelectrics'": ".nedf",
    "Stellate's": ".sig .sts",
    "Blackrock's": ".ns2 .ns3 .ns4 .ns5 .ns6",
    "Neuralynx's": ".ncs",
    "the MEF": ".mef .mefd",
    "the NWB": ".nwb",
    "TMSi's": ".poly5",
}
_MAKERS = {suffix: maker for maker, suffixes in _NOT_READ.items() for suffix in suffixes.split()}
_NIHON_KOHDEN_DEVICES = (b"EEG-", b"QI-4", b"DAE-", b"JE-9")


def main_file(path: Path) -> Path:
    """The file through which the recording that `path` belongs to is opened."""
    for suffix in _OPENED_THROUGH.get(path.suffix.lower(), ()):
        for spelt in (suffix, suffix.upper()):
            if path.with_suffix(spelt).is_file():
                return path.with_suffix(spelt)
    return path


def vendor_of(path: Path) -> Vendor | None:
    name = path.name.lower()
    return next((vendor for suffix, vendor in VENDORS.items() if name.endswith(suffix)), None)


def refusal(path: Path, opening: bytes = b"") -> UserError | None:
    """For a format that we know and do not read. `opening` tells the makers of `.eeg` apart."""
    suffix = path.suffix.lower()
    if suffix == ".eeg" and opening and not opening.startswith(_NIHON_KOHDEN_DEVICES):
        return UserError(
            f"{path} is not Nihon Kohden's, and has no BrainVision header (.vhdr) beside it. Natus "
            "(XLTEK), Nicolet and Neuroscan also write .eeg files, which are not read. Export the "
            "recording as EDF+ from the maker's software."
        )
    if maker := _MAKERS.get(suffix):
        return UserError(
            f"{path} is in {maker} format, which is not read. Export the recording as EDF+ from "
            "the software that made it."
        )
    return None
