import csv
import shutil

import numpy as np
import pytest

from probelab.common import FileFormatError
from probelab.importing.recordings import read_recording

CAUSES = {"I/Q": "I/Q", "logic": "logic", "false header": "firmware", "ENVELOPE": "envelope"}


@pytest.fixture(scope="module")
def listed(shared_data):
    folder = shared_data / "scope-files"
    with (folder / "expected.tsv").open(encoding="utf-8") as file:
        return {folder / row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def test_every_real_file_reads_to_its_listed_values_or_is_refused(listed):
    assert len(listed) >= 17
    for path, row in listed.items():
        if "should be refused" in row["notes"]:
            cause = next(cause for noted, cause in CAUSES.items() if noted in row["notes"])
            with pytest.raises(FileFormatError, match=f": .*{cause}"):
                read_recording(path)
            continue
        recording = read_recording(path)
        assert bool(recording.doubts) == path.match("DS1054Z*.wfm"), path
        assert len(recording.traces) == int(row["channels"]), path
        for trace in recording.traces:
            assert trace.samples.size == int(row["samples_per_channel"]), path
            assert len(trace.samples) == (20 if "sequence mode" in row["notes"] else 1), path
            assert trace.interval_s == pytest.approx(float(row["dt_s"]), rel=1e-9, abs=0), path
        expected = [float(volts) for volts in row["first3_volts_first_channel"].split()]
        assert recording.traces[0].first_volts(3) == pytest.approx(expected, rel=1e-5), path


@pytest.mark.parametrize(
    "twins",
    [
        ("tektronix/analog_waveform.wfm", "tektronix/analog_waveform.csv"),
        ("rigol/DHO824-ch12.wfm", "rigol/DHO824-ch12.bin"),
    ],
)
def test_two_formats_of_one_shot_agree_in_every_sample(shared_data, twins):
    recordings = [read_recording(shared_data / "scope-files" / name) for name in twins]
    for one, other in zip(*(recording.traces for recording in recordings), strict=True):
        np.testing.assert_allclose(
            one.samples * one.gain_v + one.offset_v, other.samples, atol=1e-5
        )


def test_a_ds1000z_binary_is_within_the_doubt_that_it_comes_with(shared_data):
    name = shared_data / "scope-files/rigol/DS1054Z-ch1SquareCH4Uart"
    binary, text = (read_recording(name.with_suffix(ending)) for ending in (".wfm", ".csv"))
    assert "uncertain by about 15 %" in binary.doubts[0]
    for one, other in zip(binary.traces, text.traces, strict=True):
        assert np.ptp(one.samples) * one.gain_v == pytest.approx(np.ptp(other.samples), rel=0.16)


@pytest.mark.parametrize("name", ["rs_rtp_01.bin", "rs_rtp_01.Wfm.bin"])
def test_half_of_a_rohde_and_schwarz_export_names_the_other_half(shared_data, read, name):
    with pytest.raises(FileFormatError, match=r"half of a Rohde.* are in rs_rtp_01"):
        read((shared_data / "scope-files/rs" / name).read_bytes(), name)


def test_no_real_file_is_accepted_when_cut_off_in_its_samples(listed, read, tmp_path):
    for path, row in listed.items():
        if "should be refused" in row["notes"]:
            continue
        for half in path.parent.glob("rs_*"):
            shutil.copyfile(half, tmp_path / half.name)
        data = path.read_bytes()
        end = len(data) * 2 // 3
        if path.suffix.lower() == ".csv":
            end = data.index(b"\n", end) - 4
        with pytest.raises(FileFormatError, match="cut off"):
            read(data[:end], path.name)


@pytest.mark.parametrize(
    ("name", "channels", "interval_s", "first_v"),
    [
        ("time-headed-frequency.csv", ["Channel A", "Channel B"], 1e-8, 0.012),
        ("no-time-column.csv", ["CH1", "CH3"], 2e-8, 0.05),
        ("falling-time.csv", ["CH2"], 2e-6, 0.52),
        ("source-row.csv", ["CH2"], 1e-6, 0.1),
        ("C2--trigger-date.txt", ["C2"], 1e-8, 0.2),
    ],
)
def test_the_layouts_of_real_scopes_read_right(shared_data, name, channels, interval_s, first_v):
    recording = read_recording(shared_data / "text-cases" / name)
    assert [trace.name for trace in recording.traces] == channels
    assert {trace.interval_s for trace in recording.traces} == {interval_s}
    assert (recording.traces[0].first_volts(1), recording.doubts) == ([first_v], ())
