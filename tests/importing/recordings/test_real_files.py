import csv

import numpy as np
import pytest

from probelab.common import FileFormatError
from probelab.importing.recordings import read_recording


@pytest.fixture(scope="module")
def listed(shared_data):
    folder = shared_data / "scope-files"
    with (folder / "expected.tsv").open(encoding="utf-8") as file:
        return {folder / row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def test_every_real_file_reads_to_its_listed_values_or_is_refused(listed):
    assert len(listed) >= 17
    for path, row in listed.items():
        if "should be refused" in row["notes"]:
            with pytest.raises(FileFormatError, match="envelope"):
                read_recording(path)
            continue
        recording = read_recording(path)
        assert not recording.doubts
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


def test_no_real_file_is_accepted_when_cut_off_in_its_samples(listed, read):
    for path in listed:
        data = path.read_bytes()
        end = len(data) * 2 // 3
        if path.suffix.lower() == ".csv":
            end = data.index(b"\n", end) - 4
        with pytest.raises(FileFormatError, match="cut off"):
            read(data[:end], path.name)
