import sys

import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab.common import FileFormatError
from probelab.importing.recordings import read_recording
from tests.importing.recordings import binaries

CODES = np.arange(-50, 50, dtype="<i2") * 3
VOLTS = np.linspace(-1, 1, 100, dtype="<f4")
WORDS = (CODES.astype(int) * 100 + 32768).astype("<u2")
BYTES = np.arange(100, 200, dtype="u1")
FILES = {
    "lecroy": binaries.lecroy(CODES),
    "isf": binaries.isf(CODES),
    "wfm": binaries.tek_wfm(CODES),
    "keysight": binaries.keysight(("1", 1, [(1, VOLTS)]), ("2", 1, [(1, VOLTS)])),
    "siglent": binaries.siglent({1: WORDS, 2: WORDS}),
    "first siglent": binaries.siglent_first_version(BYTES),
    "latest siglent": binaries.siglent_latest_version(WORDS),
}


def volts(trace):
    return trace.samples * trace.gain_v + trace.offset_v


@pytest.mark.parametrize("order", "<>")
def test_lecroy_keeps_codes_and_a_sequence_is_several_captures(read, order):
    (trace,) = read(binaries.lecroy(CODES.reshape(4, 25), source=3, order=order))
    assert (trace.name, trace.interval_s, trace.start_s) == ("C3", 1e-8, -1e-6)
    np.testing.assert_array_equal(trace.samples, CODES.reshape(4, 25))
    np.testing.assert_allclose(volts(trace).ravel(), 0.001 * CODES - 0.25, atol=1e-7)


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "<u2", ">f4"])
def test_isf_reads_every_sample_type_and_keeps_last_samples_that_look_like_line_ends(read, dtype):
    codes = np.array([1, 120 if dtype == "i1" else 200, 7, 13, 10], dtype)
    (trace,) = read(binaries.isf(codes) + b"\n")
    assert (trace.name, trace.interval_s) == ("Ch1", 4e-9)
    np.testing.assert_allclose(volts(trace)[0], 0.01 * (codes.astype(float) - 3) + 0.5, rtol=1e-6)


def test_isf_gives_each_analog_curve_and_no_envelope(read):
    curves = binaries.isf(CODES), binaries.isf(CODES, "Ch1", "ENV"), binaries.isf(CODES, "Ch2")
    assert [trace.name for trace in read(b";".join(curves))] == ["Ch1", "Ch2"]


@pytest.mark.parametrize(("summary", "captures"), [(0, 4), (1, 3)])
def test_fastframe_is_several_captures_without_padding_or_summary(read, summary, captures):
    (trace,) = read(binaries.tek_wfm(CODES.reshape(4, 25), summary=summary))
    assert trace.interval_s == 8e-10
    np.testing.assert_allclose(volts(trace), 0.002 * CODES.reshape(4, 25)[:captures] + 0.1)


def test_keysight_segments_are_captures_and_logic_is_left_out(read):
    waveforms = [(label, 1, [(1, VOLTS * n)]) for label in "16" for n in (1, 2)]
    one, six = read(binaries.keysight(*waveforms, ("EXT", 1, [(6, BYTES)])))
    assert (one.name, six.name, six.interval_s, six.start_s) == ("1", "6", 2e-9, -3e-6)
    np.testing.assert_array_equal(six.samples, [VOLTS, 2 * VOLTS])


def test_a_nan_in_a_binary_is_not_turned_into_zero(read):
    (trace,) = read(binaries.keysight(("CH1", 1, [(1, VOLTS * np.nan)]), cookie=b"RG01"))
    assert np.isnan(trace.samples).all()


def test_siglent_version_4_keeps_codes_reads_eight_channels_and_agrees_with_rigolwfm(
    read, tmp_path
):
    import RigolWFM

    two, seven = read(binaries.siglent({2: WORDS, 7: WORDS[::-1]}))
    assert (two.name, seven.name, two.interval_s) == ("C2", "C7", 1e-8)
    assert two.start_s == pytest.approx(-1e-5)
    np.testing.assert_array_equal(seven.samples[0], WORDS[::-1])
    (theirs,) = RigolWFM.Wfm.from_file(str(tmp_path / "recording.bin")).channels
    np.testing.assert_allclose(volts(two)[0], theirs.volts, atol=1e-5)


@pytest.mark.parametrize(("version", "stated", "used"), [(1, 0, 25), (2, 0, 25), (2, 30, 30)])
def test_earlier_siglent_versions_use_the_codes_a_division_they_state(read, version, stated, used):
    (trace,) = read(binaries.siglent({3: BYTES}, version=version, per_division=stated))
    np.testing.assert_allclose(volts(trace)[0], (BYTES - 128.0) * 0.5 / used + 0.2, atol=1e-12)


def test_siglent_version_6_reads_to_volts(read):
    (trace,) = read(FILES["latest siglent"])
    assert trace.interval_s == 1e-8
    np.testing.assert_allclose(volts(trace)[0], 0.01 * CODES, atol=1e-6)


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (FILES["first siglent"], (0xE0, 0x104)),
        (binaries.siglent({1: BYTES}, version=1), (0x1A4, 0x1F8)),
        (binaries.siglent({1: BYTES}, version=2), (0x1A4, 0x1F8)),
        (FILES["siglent"], (0x1A8, 0x1FC)),
    ],
    ids=["first", "1", "2", "4"],
)
def test_junk_in_the_units_of_a_siglent_header_changes_nothing(read, contents, words):
    junky = bytearray(contents)
    for at in words:
        junky[at : at + 4] = b"p\xac51"
    clean, trace = read(contents)[0], read(bytes(junky))[0]
    assert (trace.name, trace.interval_s) == (clean.name, 1e-8)
    np.testing.assert_array_equal(volts(trace), volts(clean))


def test_the_first_siglent_version_keeps_its_codes(read):
    (trace,) = read(FILES["first siglent"])
    np.testing.assert_array_equal(trace.samples[0], BYTES)
    assert (trace.name, trace.interval_s) == ("CH2", 1e-8)
    assert trace.gain_v == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (binaries.lecroy(CODES, record_type=6), "envelope"),
        (binaries.lecroy(CODES, unit=b"Hz"), "spectrum"),
        (binaries.lecroy(CODES, interval=0), "interval of 0 s"),
        (binaries.isf(CODES, point_format="ENVELOPE"), "envelope"),
        (binaries.isf(CODES, "D7"), "no analog channel"),
        (binaries.isf(CODES).replace(b"XINCR", b"OTHER"), "lacks XIN"),
        (binaries.tek_wfm(CODES, storage=1), "envelope"),
        (binaries.tek_wfm(CODES, data_type=6), "no analog channel"),
        (binaries.tek_wfm(CODES) + b"tekmeta!IQ_span", "I/Q"),
        (binaries.keysight(("1", 2, [(3, VOLTS), (2, VOLTS)])), "envelope"),
        (binaries.keysight(("LA", 6, [(5, VOLTS)])), "no analog channel"),
        (binaries.keysight(("", 1, [(1, VOLTS)]), cookie=b"RG01") + bytes(5000), "MSO5000"),
        (bytes(range(256)) * 40, "format is unknown"),
        (b"", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_time_series_is_refused_by_name(read, contents, cause):
    with pytest.raises(FileFormatError, match=f"recording.bin: .*{cause}"):
        read(contents)


@pytest.mark.parametrize("name", FILES)
def test_a_cut_off_binary_is_refused_by_name(read, name):
    with pytest.raises(FileFormatError, match="cut off"):
        read(FILES[name][:-20])


@pytest.mark.parametrize("name", FILES)
@given(st.data())
def test_a_damaged_header_gives_finite_scales_or_a_message(read, name, data):
    contents = bytearray(FILES[name])
    for _ in range(3):
        contents[data.draw(st.integers(0, min(len(contents), 840) - 1))] = data.draw(
            st.sampled_from([0, 1, 127, 255])
        )
    try:
        traces = read(bytes(contents))
    except FileFormatError:
        return
    assert all(trace.samples.size and np.isfinite(trace.gain_v) for trace in traces)


def test_a_missing_extra_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "RigolWFM.lecroy_2_3_le_trc", None)
    with pytest.raises(FileFormatError, match=r"`formats` extra.*pip install"):
        read(FILES["lecroy"])


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("probelab.importing.recordings.reader.MAX_BYTES", 100)
    (tmp_path / "big.trc").write_bytes(FILES["lecroy"])
    with pytest.raises(FileFormatError, match="the limit is"):
        read_recording(tmp_path / "big.trc")
