import hashlib

import numpy as np
import pytest

from probelab.common import AbortedError, FileFormatError, Position, RunError, SettingsError
from probelab.importing import import_manifest
from probelab.storage import RunState
from tests.importing.recordings import binaries

NOISE = np.random.default_rng(0).normal(size=(4, 3000))
CODES = (100 * NOISE).astype(np.int16)
HEADING = "spacing_mm,angle_deg,file,file2,channels,sample_rate_hz\n"


@pytest.fixture
def folder(tmp_path):
    np.save(tmp_path / "a.npy", NOISE[:2])
    np.save(tmp_path / "b.npy", NOISE[2:, :2500])
    np.savez(tmp_path / "four.npz", dt=1e-8, CH1=NOISE[0], CH3=NOISE[1], CH4=NOISE[2])
    np.savez(tmp_path / "pico.npz", dt=1e-8, A=NOISE[0], B=NOISE[1], C=NOISE[2])
    for name, codes, options in [
        ("c1", CODES[0], {}),
        ("c2", CODES[1], {"source": 2}),
        ("slow", CODES[1], {"interval": 2e-8}),
        ("short", CODES[1, :2000], {}),
        ("late", CODES[1], {"start": -0.99e-6}),
        ("skewed", CODES[1], {"start": -0.999e-6}),
        ("sequence1", CODES[:2], {}),
        ("sequence2", CODES[2:], {}),
    ]:
        (tmp_path / f"{name}.trc").write_bytes(binaries.lecroy(codes, **options))
    return tmp_path


def imported(folder, *rows, **options):
    (folder / "manifest.csv").write_text(HEADING + "\n".join(rows), encoding="utf-8")
    return import_manifest(folder / "manifest.csv", folder / "run", **options)


def test_rows_for_one_place_are_captures_of_one_configuration(folder):
    done = imported(folder, "3,-90,a.npy,,,1e8", "4,0,c1.trc,c2.trc", "3,270,b.npy,,,1e8")
    first, second = done.run.visits
    assert [v.header.reached for v in (first, second)] == [Position(3, -90), Position(4, 0)]
    np.testing.assert_array_equal(first.volts(0), NOISE[:2])
    np.testing.assert_array_equal(first.volts(1), NOISE[2:, :2500])
    assert (done.run.state, done.run.unfinished, done.warnings) == (RunState.FINISHED, [], ())
    assert (done.run.description.origin, done.run.description.dry_run) == ("import", False)


def test_codes_are_stored_as_they_came_with_each_source_s_name_and_checksum(folder):
    (visit,) = imported(folder, "3,0,sequence1.trc,sequence2.trc").run.visits
    assert (visit.dtype, visit.header.sample_rate_hz) == (np.int16, 1e8)
    np.testing.assert_array_equal(next(visit.blocks(1)), CODES[[1, 3]])
    np.testing.assert_allclose(visit.volts(0), 0.001 * CODES[[0, 2]] - 0.25, atol=1e-7)
    assert {source["name"]: source["sha256"] for source in visit.header.details["sources"]} == {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.glob("seq*")
    }


def test_each_rate_at_one_place_has_a_file_of_its_own(folder):
    visits = imported(folder, "3,0,a.npy,,,1e8", "3,0,b.npy,,,2e8").run.visits
    assert [(v.number, v.header.sample_rate_hz) for v in visits] == [(1, 1e8), (1, 2e8)]


def test_columns_in_falling_order_are_reported_unless_the_manifest_names_them(folder):
    np.savez(folder / "turned.npz", dt=1e-8, CH2=NOISE[0], CH1=NOISE[1])
    (warning,) = imported(folder, "3,0,turned.npz", "4,0,turned.npz,,C1;C2").warnings
    assert "has CH2 before CH1, so CH2 is taken for the fixed probe" in warning


@pytest.mark.parametrize(
    "cells",
    ["four.npz,,CH4;CH1", 'four.npz,,"4,1"', "four.npz,,Channel 4 Channel 1", "pico.npz,,3 a"],
)
def test_channels_chooses_the_fixed_and_then_the_moving_probe(folder, cells):
    (visit,) = imported(folder, f"3,0,{cells}").run.visits
    np.testing.assert_array_equal(visit.volts(), NOISE[[2, 0]])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("absent.npy", "there is no file"),
        ("b.npy", "b.npy does not say how fast it was sampled.*sample_rate_hz"),
        ("c1.trc,c2.trc,,5e7", "the recording says 1e\\+08"),
        ("c1.trc", "has one channel.*file2"),
        ("c1.trc,c1.trc", "both probes are channel C1"),
        ("c1.trc,slow.trc", r"differ in sample interval \(1e-08 s and 2e-08 s\)"),
        ("c1.trc,short.trc", r"differ in length \(3,000 and 2,000 samples\)"),
        ("c1.trc,sequence2.trc", r"differ in length \(3,000 and 2 × 3,000 samples\)"),
        ("c1.trc,late.trc", "differ in start time"),
        ("four.npz", "has 3 channels, CH1, CH3 and CH4. Name"),
        ("four.npz,,1 2", "none is '2'"),
        ("four.npz,,1", "Name two"),
        ("nan.npy,,,1e8", "channel 2 of nan.npy has NaN samples: 1 in all, the first at sample 8"),
        ("empty.csv", "Cannot read .*empty.csv: it is empty"),
    ],
)
def test_a_faulty_row_is_named_and_leaves_nothing_behind(folder, cells, cause):
    np.save(folder / "nan.npy", np.where([[0] * 20, np.arange(20) == 7], np.nan, NOISE[:2, :20]))
    (folder / "empty.csv").touch()
    before = {*folder.iterdir(), folder / "manifest.csv"}
    with pytest.raises(FileFormatError, match=f"manifest.csv, line 3: .*{cause}"):
        imported(folder, "3,0,a.npy,,,1e8", f"4,0,{cells}")
    assert set(folder.iterdir()) == before


def test_a_cancelled_import_leaves_nothing_behind(folder):
    def cancel(doing, share):
        if share:
            raise AbortedError

    with pytest.raises(AbortedError):
        imported(folder, "3,0,a.npy,,,1e8", "4,0,b.npy,,,1e8", on_progress=cancel)
    assert not list(folder.glob("*run*"))


def test_an_empty_folder_is_filled_but_a_run_is_never_overwritten(folder):
    (folder / "run").mkdir()
    (visit,) = imported(folder, "3,0,a.npy,,,1e8").run.visits
    with pytest.raises(RunError, match="never overwritten"):
        imported(folder, "3,0,b.npy,,,1e8")
    np.testing.assert_array_equal(visit.volts(), NOISE[:2])


def test_too_many_places_are_refused_before_any_file_is_read(folder):
    with pytest.raises(FileFormatError, match="501 configurations, and the limit is 500"):
        imported(folder, *(f"{n + 1},0,manifest.csv" for n in range(501)))


def test_dead_clipped_skewed_and_repeated_recordings_are_each_reported(folder):
    np.save(folder / "dead.npy", [NOISE[0], np.full(3000, 0.25)])
    np.save(folder / "clipped.npy", [NOISE[0].clip(max=1.5), NOISE[1]])
    rows = [f"{n},0,{name}.npy,,,1e8" for n, name in enumerate(["dead", "clipped", "a", "a"], 1)]
    done = imported(folder, *rows, "5,0,c1.trc,skewed.trc")
    repeated, dead, clipped, skewed = done.warnings
    assert "Configuration 4 (4 mm, 0°) repeats samples of configuration 3" in repeated
    assert "dead channel: channel 2 of dead.npy" in dead
    assert "is clipped" in clipped
    assert "channel 1 of clipped.npy" in clipped
    assert "1e-09 s apart" in skewed
    assert done.run.visits[1].clipped.tolist() == [np.sum(NOISE[0] >= 1.5), 0]
    assert dead in (folder / "run" / "run.log").read_text(encoding="utf-8")


def test_notes_can_be_saved_with_the_run_but_no_false_instrument_settings(folder):
    with pytest.raises(SettingsError, match="no acquisition ones"):
        imported(folder, "3,0,a.npy,,,1e8", changes={"acquisition": {"duration_s": 1}})
    run = imported(folder, "3,0,a.npy,,,1e8", changes={"run": {"notes": "300 V"}}).run
    assert run.description.settings.run.notes == "300 V"
