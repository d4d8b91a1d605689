"""Scope files built byte by byte from their makers' layouts, without the library under test."""

import struct

import numpy as np


def laid_out(size, *fields, order="<"):
    """Return `size` bytes with (offset, struct format, values...) written into them."""
    data = bytearray(size)
    for offset, form, *values in fields:
        struct.pack_into(order + form, data, offset, *values)
    return bytes(data)


def lecroy(codes, *, interval=1e-8, start=-1e-6, source=1, record_type=0, unit=b"S", order="<"):
    """volts = 0.001 × code − 0.25"""
    codes = np.atleast_2d(codes).astype(order + "i2")
    trigger_times = bytes(16 * len(codes) if len(codes) > 1 else 0)
    descriptor = laid_out(
        346,
        (0, "16s16shh", b"WAVEDESC", b"LECROY_2_3", 1, order == "<"),
        (36, "4i", 346, 0, 0, len(trigger_times)),
        (60, "i", codes.nbytes),
        (116, "4i", codes.size, codes.size, 0, codes.size - 1),
        (144, "i", len(codes)),
        (156, "2f", 0.001, 0.25),
        (176, "fd", interval, start),
        (244, "48s", unit),
        (316, "h", record_type),
        (344, "h", source - 1),
        order=order,
    )
    body = descriptor + trigger_times + codes.tobytes()
    return b"#9%09d" % len(body) + body


def isf(codes, name="Ch1", point_format="Y"):
    """volts = 0.01 × (code − 3) + 0.5"""
    kind = {"i": "RI", "u": "RP", "f": "FP"}[codes.dtype.kind]
    order = "MSB" if codes.dtype.byteorder == ">" else "LSB"
    preamble = (
        f":WFMOUTPRE:BYT_NR {codes.itemsize};ENCDG BINARY;BN_FMT {kind};BYT_OR {order};"
        f'WFID "{name}, DC coupling; #1";NR_PT {codes.size};PT_FMT {point_format};XUNIT "s";'
        "XINCR 4.0E-9;XZERO -1.0E-6;PT_OFF 0;YMULT 1.0E-2;YOFF 3.0;YZERO 5.0E-1;"
        f":CURVE #8{codes.nbytes:08d}"
    )
    return preamble.encode() + codes.tobytes()


def tek_wfm(frames, *, storage=0, data_type=2, summary=0):
    """volts = 0.002 × code + 0.1, with four codes of padding on each side of a frame"""
    frames = np.pad(np.atleast_2d(frames), ((0, 0), (4, 4)), constant_values=999).astype("<i2")
    span, start = frames[0].nbytes, 838 + 54 * (len(frames) - 1)
    head = laid_out(
        start,
        (0, "2s8s", b"\x0f\x0f", b":WFM#003"),
        (15, "Bi", 2, start),
        (72, "I", len(frames) - 1),
        (122, "i", data_type),
        (154, "H", summary),
        (168, "2d", 0.002, 0.1),
        (240, "2i", 0, storage),
        (488, "2d", 8e-10, -2e-8),
        (508, "20s", b"s"),
        (818, "5I", 0, 8, span - 8, span, span),
    )
    return head + frames.tobytes() + bytes(8)


def keysight(*waveforms, cookie=b"AG10"):
    """Each waveform is (label, waveform type, [(buffer type, array), ...])."""
    body = b""
    for label, kind, buffers in waveforms:
        body += laid_out(
            140,
            (0, "4i", 140, kind, len(buffers), len(buffers[0][1])),
            (32, "2d2i", 2e-9, -3e-6, 2, 1),
            (112, "16s", label.encode()),
        )
        for buffer_type, values in buffers:
            body += struct.pack("<i2hi", 12, buffer_type, values.itemsize, values.nbytes)
            body += values.tobytes()
    return cookie + struct.pack("<2i", 12 + len(body), len(waveforms)) + body


def _quantity(offset, value, magnitude=8):
    return offset, "dI", value, magnitude


def siglent(channels, *, version=4, per_division=7680):
    """`channels` maps numbers to codes. 500 mV a division, 0.2 V offset, ×10 probes, 100 MS/s."""
    first = next(iter(channels.values()))
    shift, size = (4, 0x1000) if version == 4 else (0, 0x800)
    fields = [
        (0, "2I", version, size if version == 4 else 0),
        _quantity(408 + shift, 2, 6),
        (488 + shift, "I", len(first)),
        _quantity(492 + shift, 100, 10),
        (608 + shift, "B", first.itemsize - 1),
        (616 + shift, "i", 10 if per_division else 0),
    ]
    for number in channels:
        bank, at = divmod(number - 1, 4)
        low = [shift + offset for offset in (4, 20, 180, 576, 620)]
        on, division, offset, probe, codes = (1028, 1044, 1204, 1364, 1396) if bank else low
        fields += [
            (on + 4 * at, "i", 1),
            _quantity(division + 40 * at, 500, 7),
            _quantity(offset + 40 * at, 0.2),
            (probe + 8 * at, "d", 10),
            (codes + 4 * at, "i", per_division),
        ]
    return laid_out(size, *fields) + b"".join(codes.tobytes() for codes in channels.values())


def siglent_first_version(codes):
    """Channel 2 at 500 mV a division and 100 MS/s."""
    fields = (4, "i", 1), _quantity(0x20, 500, 7), (0xF4, "I", len(codes)), _quantity(0xF8, 100, 10)
    return laid_out(0x800, *fields) + codes.tobytes()


def siglent_latest_version(codes):
    """Channel 2 at 100 MS/s: volts = 0.0001 × (code − 32768)"""
    head = laid_out(108, (0, "IHH32s", 6, 108, 0, b"SDS814X HD"), (104, "I", 1))
    wave = laid_out(
        264,
        (4, "2I2H16s", 264, 0, 0, 2, b"C2"),
        (104, "d", 1e-8),
        (160, "4d", 0.5, 0, 32768, 1e-4),
        (248, "2Q", codes.size, codes.nbytes),
    )
    return head + wave + codes.tobytes()
