import io

import h5py
import nptdms
import numpy as np
import pytest
import scipy.io

from probelab.common import FileFormatError
from probelab.importing.recordings import read_recording

A, B = np.random.default_rng(0).normal(size=(2, 100))
TIME = -1e-6 + 4e-9 * np.arange(100)
CODES = (1000 * A).astype(np.int16)


def saved(save, *values, **options):
    file = io.BytesIO()
    save(file, *values, **options)
    return file.getvalue()


def keysight_h5(file, datasets, **attributes):
    with h5py.File(file, "w") as root:
        root["FileType/KeysightH5FileType"] = b"Keysight Waveform"
        root["Frame/TheFrame"] = np.array((b"DSO9254A", b"MY1"), "S12,S12")
        root["Waveforms/Digital 0/Digital 0Data"] = np.zeros(100, np.uint8)
        channel = root.create_group("Waveforms/Channel 2")
        channel.attrs.update(XInc=4e-9, XOrg=-1e-6, YInc=1e-3, YOrg=0.5, XUnits=b"Second")
        channel.attrs.update(attributes)
        for name, values in datasets.items():
            channel[f"Channel 2{name}"] = values


def matlab_7_3(file):
    with h5py.File(file, "w", userblock_size=512) as root:
        root.update(a=A[None], b=B[None], dt=[[4e-9]], remark=np.full((60, 1), 97, np.uint16))
        root["remark"].attrs["MATLAB_class"] = np.bytes_("char")
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file")


def tdms(file, first=A, **properties):
    properties = {"wf_increment": 4e-9, **properties}
    with nptdms.TdmsWriter(file) as writer:
        channels = {"ai0": first, "ai1": B}.items()
        writer.write_segment([nptdms.ChannelObject("g", *item, properties) for item in channels])


@pytest.mark.parametrize(
    "contents",
    [
        saved(np.savez, a=A, b=B, sample_rate_hz=250e6, x_cm=np.arange(5), note=np.array([{}])),
        saved(np.savez_compressed, time=TIME.astype(np.float32), data=[A, B]),
        saved(np.savez, t_us=TIME * 1e6, data=np.c_[A, B]),
        saved(scipy.io.savemat, {"A": A, "B": B, "Tinterval": np.float32(4e-9)}, format="4"),
        saved(scipy.io.savemat, {"ch1": A, "ch2": B, "Fs": 250e6, "D0": A > 0}),
        saved(scipy.io.savemat, {"moku": {"data": np.c_[TIME, A, B], "comment": "x"}}),
        saved(scipy.io.savemat, {n: {"Data": v, "XInc": 4e-9} for n, v in [("C1", A), ("C2", B)]}),
        saved(matlab_7_3),
        saved(tdms),
    ],
    ids=lambda value: "",
)
def test_channels_and_interval_are_found_among_named_arrays(read, contents):
    first, second = read(contents)
    assert first.interval_s == second.interval_s == 4e-9
    np.testing.assert_array_equal([first.samples[0], second.samples[0]], [A, B])


@pytest.mark.parametrize(
    "array", [np.array([A, B]), np.c_[A, B], np.array([A, B], ">f8"), np.array([A, B], "g")]
)
def test_a_npy_file_gives_its_rows_and_no_interval(read, array):
    first, second = read(saved(np.save, array))
    assert (first.interval_s, first.samples.itemsize) == (None, 8)
    np.testing.assert_array_equal(second.samples, [B])


def test_keysight_hdf5_scales_codes_but_not_floats(read):
    (coded,) = read(saved(keysight_h5, {"Data": CODES}))
    assert (coded.name, coded.gain_v, coded.offset_v) == ("Channel 2", 1e-3, 0.5)
    assert (coded.interval_s, coded.start_s, coded.samples.dtype) == (4e-9, -1e-6, np.int16)
    (floats,) = read(saved(keysight_h5, {" Data": A}))
    assert (floats.name, floats.gain_v, floats.offset_v) == ("Channel 2", 1, 0)


def test_keysight_hdf5_segments_are_captures_in_order(read):
    (trace,) = read(saved(keysight_h5, {f" Seg{n}Data": CODES * 0 + n for n in range(1, 13)}))
    assert trace.samples[:, 0].tolist() == list(range(1, 13))


def test_scaled_tdms_keeps_its_codes(read):
    scale = {"Scale_Type": "Linear", "Linear_Slope": 0.01, "Linear_Y_Intercept": 2.0}
    properties = {f"NI_Scale[0]_{key}": value for key, value in scale.items()}
    trace, _ = read(saved(tdms, CODES, NI_Number_Of_Scales=1, **properties))
    np.testing.assert_array_equal(trace.samples, [CODES])
    assert (trace.gain_v, trace.offset_v) == pytest.approx((0.01, 2))


def test_a_tdms_file_that_was_never_closed_is_whole_unless_it_ends_within_its_samples(read):
    closed = saved(tdms)
    unclosed = closed[:12] + b"\xff" * 8 + closed[20:]
    np.testing.assert_array_equal(read(unclosed)[1].samples, [B])
    for cut in unclosed[:-8], unclosed[: -2 * A.nbytes], unclosed[:40], closed + closed[:20]:
        with pytest.raises(FileFormatError, match="it is cut off: its last segment"):
            read(cut)


def test_spacing_is_an_interval_only_in_a_tektronix_file(read):
    def tektronix(file):
        with h5py.File(file, "w") as root:
            root.update(Data=A, Spacing=4e-9, StartTime=-1e-6)

    (trace,) = read(saved(tektronix), "shot_Ch2.h5")
    assert (trace.name, trace.interval_s, trace.start_s) == ("Ch2", 4e-9, -1e-6)
    assert read(saved(np.savez, a=A, spacing=3.0))[0].interval_s is None


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
def test_three_dimensions_are_captures_channels_and_samples(read, order):
    shots = np.random.default_rng(0).normal(size=(4, 3, 50))
    traces = read(saved(np.savez, u=shots.transpose(order), dt=1e-3))
    assert [trace.name for trace in traces] == ["u[1]", "u[2]", "u[3]"]
    np.testing.assert_array_equal(traces[2].samples, shots[:, 2])


def test_labview_s_default_interval_is_not_believed(read):
    assert read(saved(tdms, wf_increment=1.0))[0].interval_s is None


def test_picoscope_over_range_is_clipped_and_reported(read):
    (trace,) = read(saved(scipy.io.savemat, {"A": [0, 1, np.inf, -2], "Tinterval": 1e-8}))
    assert trace.samples.tolist() == [[0, 1, 1, -2]]
    assert "over range" in trace.doubts[0]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (saved(np.save, A + 1j), "complex128"),
        (saved(np.save, np.array([{}])), "type object"),
        (saved(np.save, np.zeros((2, 3, 50))), r"shape \(2, 3, 50\)"),
        (saved(np.save, np.zeros((2, 0))), "no analog channel|no samples"),
        (saved(np.savez, z=A + 1j * B), "I/Q"),
        (saved(np.savez, D0=CODES, D1=CODES), "logic"),
        (saved(np.savez, time=TIME[::-1], a=A), "times fall"),
        (saved(np.save, A)[:-8], "cut off"),
        (saved(np.savez, a=A)[:-80], "cut off"),
        (saved(np.savez, t=np.delete(TIME, 40), a=A[1:]), "uneven near sample 40"),
        (saved(np.savez, t=TIME, a=A, dt=8e-9), "states an interval of 8e-09"),
        (saved(scipy.io.savemat, {"A": A, "Length": 200}), "cut off"),
        (saved(scipy.io.savemat, {"A": A}, format="4")[:-80], "cut off"),
        (saved(keysight_h5, {"Data": CODES}, WaveformType=2), "envelope"),
        (saved(keysight_h5, {"Data": CODES}, XUnits=b"Hertz"), "spectrum"),
        (saved(keysight_h5, {"Data": CODES})[:-80], "cut off"),
        (saved(tdms)[:-80], "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_arrays_are_refused_by_name(read, contents, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(contents)


def test_a_small_file_that_unpacks_past_the_limit_is_refused_unread(read):
    def sparse(file):
        with h5py.File(file, "w") as root:
            root.create_dataset("a", (10**11,), "f4", chunks=(1000,))

    with pytest.raises(FileFormatError, match="limit of 4 GB"):
        read(saved(sparse))


@pytest.mark.parametrize("userblock", [0, 512])
def test_a_wrong_length_among_hdf5_texts_is_refused_before_the_library_meets_it(
    tmp_path, userblock
):
    path = tmp_path / "a.h5"
    with h5py.File(path, "w", userblock_size=userblock) as root:
        root["samples"], root.attrs["note"] = np.array([A, B]), "300 V"
    assert len(read_recording(path).traces) == 2
    data = bytearray(path.read_bytes())
    data[data.index(b"GCOL") + 24] ^= 64
    path.write_bytes(data)
    with pytest.raises(FileFormatError, match=r"a\.h5: it is cut off or damaged.*do not add up"):
        read_recording(path)
