"""Several files as one stay: a BIDS folder, or a night that the amplifier split."""

from ictalwatch.recordings.folders.folder import read_bids_file, read_folder

__all__ = ["read_bids_file", "read_folder"]
