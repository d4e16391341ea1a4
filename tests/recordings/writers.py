"""Files in the formats that no library here writes, and small aids for the readers' tests."""

import struct

import h5py
import numpy as np

BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
# The lowest, highest and zero count, and the lowest and highest value.
SCALE = (0, 65_535, 32_768, -16_384, 16_384)
LABELS = ["Fp1", "Fp2", "C3", "C4"]


def eeg(samples=500, channels=4, seed=0):
    return np.random.default_rng(seed).normal(0, 30, (channels, samples)).round(2)


def warned(recording, words):
    return any(words in warning for warning in recording.warnings)


def all_signals(recording, **options):
    return np.hstack([block.samples for block in recording.blocks(**options)])


def csv_text(values, header=LABELS, times=None, separator=",", digits=2):
    rows = [[f"{value:.{digits}f}" for value in row] for row in np.transpose(values)]
    if times is not None:
        rows = [[str(time), *row] for time, row in zip(times, rows, strict=True)]
    return "".join(separator.join(row) + "\n" for row in [header] * bool(header) + rows)


def _counted(number):
    return b"\x01" + bytes([number]) if number < 256 else b"\x04" + struct.pack("<I", number)


def xdf_chunk(tag, body, stream=None):
    body = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream)) + body
    return _counted(len(body)) + body


def xdf_header(stream, name="amp", type="EEG", rate=100, labels=LABELS, width=None, **more):
    unit, kind = more.get("unit", "microvolts"), more.get("format", "double64")
    channels = "".join(f"<channel><label>{n}</label><unit>{unit}</unit></channel>" for n in labels)
    xml = (
        f"<info><name>{name}</name><type>{type}</type><nominal_srate>{rate}</nominal_srate>"
        f"<channel_count>{width or len(labels)}</channel_count>"
        f"<channel_format>{kind}</channel_format><desc><channels>{channels}</channels></desc></info>"
    )
    return xdf_chunk(2, xml.encode(), stream)


def xdf_marker_header(stream, rate=0):
    return xdf_header(stream, "notes", "Markers", rate, [], 1, format="string")


def xdf_samples(stream, stamps, values, count=None):
    """A stamp of None is left out. `values` is (channels, samples), or a list of texts."""
    body = _counted(count or len(stamps))
    for stamp, sample in zip(stamps, np.transpose(values), strict=True):
        body += b"\0" if stamp is None else b"\x08" + struct.pack("<d", stamp)
        is_text = isinstance(sample, str)
        body += _counted(len(sample.encode())) + sample.encode() if is_text else sample.tobytes()
    return xdf_chunk(3, body, stream)


def xdf_chunks(stream, stamps, values, size=50):
    cuts = range(0, len(stamps), size)
    return [xdf_samples(stream, stamps[at : at + size], values[:, at : at + size]) for at in cuts]


def xdf_offset(stream, time, offset):
    return xdf_chunk(4, struct.pack("<dd", time, offset), stream)


def xdf_bytes(*chunks):
    return b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>") + b"".join(chunks)


def write_persyst(path, counts, rate):
    counts.T.astype("<i2").tofile(path.with_suffix(".dat"))
    names = "".join(f"{name}-Ref={n}\n" for n, name in enumerate(LABELS, 1))
    path.write_text(
        f"[FileInfo]\nFile={path.stem}.dat\nFileType=Interleaved\nSamplingRate={rate}\n"
        f"HeaderLength=0\nCalibration=0.5\nWaveformCount={len(counts)}\nDataType=0\n"
        f"[ChannelMap]\n{names}[Patient]\nFirst=\nMI=\nLast=\nSex=\nHand=\nID=\nBirthDate=01/02/80\n"
        "TestDate=2021.03.02\nTestTime=04:05:06\n[Comments]\n1.5,2.0,0,100,seizure\n"
    )


def write_nicolet(path, counts, rate):
    counts.T.astype("<i2").tofile(path)
    path.with_suffix(".head").write_text(
        f"elec_names=[{','.join(LABELS)}]\nsample_freq={rate}\nconversion_factor=0.5\n"
        f"num_channels={len(counts)}\nnum_samples={counts.shape[1]}\n"
        "start_ts=2021-03-02 04:05:06.000\n"
    )


def write_nihon_kohden(path, parts, rate, electrodes):
    """Each of `parts` is a stretch between pauses, in counts of 100/1024 µV."""
    head = bytearray(0x1800)
    head[:16] = head[0x81:0x91] = b"EEG-1100A V01.00"
    head[0x91], head[0x17FE], head[0x400 + 17] = 1, 1, len(parts)
    struct.pack_into("<I", head, 0x92, 0x400)
    for number, counts in enumerate(parts):
        struct.pack_into("<I", head, 0x400 + 18 + 20 * number, len(head))
        block = bytearray(0x27 + 10 * len(counts))
        struct.pack_into("<HI", block, 0x1A, rate, 10 * counts.shape[1] // rate)
        block[0x26], block[0x27::10] = len(counts), bytes(electrodes)
        with_marks = np.vstack([counts + 0x8000, np.zeros(counts.shape[1])])
        head += block + with_marks.T.astype("<u2").tobytes()
    path.write_bytes(head)


def write_mat73(path, variables):
    """HDF5 as MATLAB lays it out: transposed, with each class named and cells by reference."""

    def write(group, name, value):
        if isinstance(value, dict):
            made, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(made, field, inner)
        elif isinstance(value, list):
            cells = file.require_group("#refs#")
            links = [[write(cells, str(len(cells)), each).ref] for each in value]
            made, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            made, kind = group.create_dataset(name, data=np.uint16([[*map(ord, value)]]).T), "char"
        else:
            made, kind = group.create_dataset(name, data=np.atleast_2d(value).T * 1.0), "double"
        made.attrs["MATLAB_class"] = np.bytes_(kind)
        return made

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def write_micromed(path, counts, rate, parts=(), labels=LABELS, against="G2"):
    """In counts of 0.5 µV. Each of `parts` is a sample's number on the clock and in the file."""
    electrodes = b"".join(
        struct.pack("<H6s6s5ih8xH", 1, name.encode(), against.encode(), *SCALE, 0, 1).ljust(
            128, b"\0"
        )
        for name in labels
    )
    contents = {
        "ORDER": np.arange(len(labels), dtype="<u2").tobytes(),
        "LABCOD": electrodes,
        "NOTE": struct.pack("<I40s", int(1.5 * rate), b"crisi \xe8"),
        "TRONCA": np.array(parts, "<u4").tobytes(),
    }
    zones = "ORDER LABCOD NOTE FLAGS TRONCA IMPED_B IMPED_E MONTAGE COMPRESS AVERAGE HISTORY DVIDEO"
    head, body = bytearray(b"* MICROMED  Brain-Quick file *\0\x1a".ljust(640, b"\0")), b""
    for number, zone in enumerate([*zones.split(), "EVENT A", "EVENT B", "TRIGGER"]):
        content = contents.get(zone, b"") + bytes(48)
        place = (zone.ljust(8).encode(), 640 + len(body), len(content))
        struct.pack_into("<8sII", head, 176 + 16 * number, *place)
        body += content
    head[128:134], head[175] = bytes([2, 3, 121, 4, 5, 6]), 4
    struct.pack_into("<I4H", head, 138, 640 + len(body), len(labels), 2 * len(labels), rate, 2)
    path.write_bytes(head + body + (counts.T + 0x8000).astype("<u2").tobytes())


def write_gdf(path, counts, rate):
    """Version 1.25, in counts of 0.5 µV and records of one second."""
    size, records = len(counts), counts.shape[1] // rate
    head = b"GDF 1.25" + b"X X".ljust(160) + b"2021030204050600"
    head += struct.pack("<q44xqIII", 256 * (size + 1), records, 1, 1, size)
    head += b"".join(name.encode().ljust(16) for name in LABELS) + b" " * 80 * size
    head += b"uV      " * size + np.repeat([-16_000.0, 16_000.0], size).tobytes()
    head += np.repeat([-32_000, 32_000], size).astype("<i8").tobytes() + b" " * 80 * size
    head += np.repeat([rate, 3], size).astype("<u4").tobytes() + bytes(32 * size)
    body = counts.reshape(size, records, rate).swapaxes(0, 1).astype("<i2").tobytes()
    path.write_bytes(head + body + b"\x01" + rate.to_bytes(3, "little") + bytes(4))
