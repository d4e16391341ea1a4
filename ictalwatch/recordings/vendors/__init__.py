"""The amplifier makers' formats, which libraries read for us."""

from pathlib import Path

from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Recording
from ictalwatch.recordings.sampled import SampledRecording
from ictalwatch.recordings.vendors import micromed, through_mne
from ictalwatch.recordings.vendors.catalogue import (
    MICROMED,
    VENDORS,
    Vendor,
    main_file,
    refusal,
    vendor_of,
)

__all__ = ["VENDORS", "main_file", "read_vendor", "refusal", "vendor_of"]


def read_vendor(path: Path, vendor: Vendor, options: Options) -> Recording:
    warnings: list[str] = []
    library = micromed if vendor is MICROMED else through_mne
    source = library.source_of(path, vendor, options.rate, warnings)
    return SampledRecording(path, source, options, warnings)
