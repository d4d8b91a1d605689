import csv
import struct

import numpy as np
import pytest
from hypothesis import given, strategies as st

from probelab_drivers.oscilloscope import rate_of, step_above
from probelab_drivers.wavedesc import SIZE, parse_lecroy, parse_siglent


def real_capture(shared_data, name):
    """Return a capture from its descriptor on, and what other readers find in it."""
    folder = shared_data / "scope-files"
    with (folder / "expected.tsv").open(encoding="utf-8") as table:
        (row,) = [row for row in csv.reader(table, delimiter="\t") if row[0] == f"lecroy/{name}"]
    data = (folder / row[0]).read_bytes()
    return data[data.index(b"WAVEDESC") :], row


@pytest.mark.parametrize("name", ["pulse.trc", "issue_1.trc", "sample_001.trc"])
def test_real_lecroy_captures_give_their_known_values(shared_data, name):
    data, row = real_capture(shared_data, name)
    trace = parse_lecroy(data[:SIZE])
    codes = np.frombuffer(data[SIZE:], "<i2")
    assert trace.samples == len(codes) == int(row[6])
    assert rate_of(trace.interval_s) == round(1 / float(row[7]))
    volts = trace.scale.gain_v * codes[:3] + trace.scale.offset_v
    assert volts == pytest.approx([float(value) for value in row[8].split()], rel=1e-5)
    assert trace.scale.lowest < codes.min() < codes.max() < trace.scale.highest


def test_a_real_sequence_capture_is_not_taken_for_one_record(shared_data):
    data, _ = real_capture(shared_data, "pulse_sequence.trc")
    with pytest.raises(ValueError, match="sequence"):
        parse_lecroy(data[:SIZE])


@pytest.mark.parametrize("parse", [parse_lecroy, parse_siglent])
@given(st.binary(min_size=SIZE, max_size=SIZE), st.integers(0, SIZE))
def test_a_damaged_descriptor_is_refused_or_makes_sense(parse, noise, length):
    data = bytearray(noise)
    struct.pack_into("<32sh", data, 0, b"WAVEDESC", 1)
    for attempt in (data, data[:length]):
        try:
            trace = parse(bytes(attempt))
        except ValueError:
            continue
        assert min(trace.samples, trace.interval_s, trace.scale.gain_v) > 0


@given(st.floats(1e-9, 1e3))
def test_a_step_is_the_least_of_1_2_5_that_covers_the_value(value):
    steps = [digit * 10.0**power for power in range(-10, 5) for digit in (1, 2, 5)]
    assert step_above(value) == pytest.approx(min(s for s in steps if s >= 0.999 * value))
