import os
import shutil
import time

import numpy as np
import pytest

from probelab import Run, Settings, read_recording, run_scan
from probelab.common import InstrumentError, PassingFaultError
from probelab.instruments.capture import count_clipped, requested_setup
from probelab.scan import Notice
from probelab_drivers.folder import Folder, FolderSettings
from tests.drivers.rigs import download, eventually
from tests.support import noise_codes, small_settings

QUIET_S = 0.02


def volts(seed, samples=400):
    return noise_codes(seed, samples) / 1000


def table(rows, rate_hz=1e6, names=("CH1", "CH2")):
    lines = (",".join(map(str, [n / rate_hz, *row])) for n, row in enumerate(rows.T.tolist()))
    return "\n".join([",".join(["Time (s)", *names]), *lines, ""])


def watching(folder, **options):
    digitizer = Folder(FolderSettings(path=str(folder), **{"quiet_s": QUIET_S} | options))
    digitizer.connect()
    digitizer.configure(requested_setup(small_settings().acquisition))
    digitizer.arm(time.sleep)
    return digitizer


def takes(digitizer):
    assert eventually(digitizer.has_record), digitizer.instruction
    record, codes = download(digitizer)
    digitizer.arm(time.sleep)
    return np.array(
        [row * s.gain_v + s.offset_v for row, s in zip(codes, record.scales, strict=True)]
    )


def waits(digitizer, polls=4):
    return not any(digitizer.has_record() or time.sleep(0.06) for _ in range(polls))


def test_only_files_begun_after_arming_count(tmp_path):
    (tmp_path / "old.csv").write_text(table(volts(0)))
    text = table(volts(1))
    for name in "growing.csv", "moved.tmp":
        (tmp_path / name).write_text(text[:900])
    digitizer = watching(tmp_path)
    for name in "growing.csv", "moved.tmp":
        with (tmp_path / name).open("a") as file:
            file.write(text[900:])
    (tmp_path / "moved.tmp").rename(tmp_path / "moved.csv")
    os.utime(tmp_path / "old.csv")
    assert waits(digitizer)
    (tmp_path / "new.csv").write_text(table(volts(2)))
    assert np.allclose(takes(digitizer), volts(2))


def test_a_name_may_be_used_again_but_no_capture(tmp_path):
    digitizer = watching(tmp_path)
    for seed in 0, 1:
        (tmp_path / "trace.csv").write_text(table(volts(seed)))
        assert np.allclose(takes(digitizer), volts(seed))
    shutil.copy(tmp_path / "trace.csv", tmp_path / "again.csv")
    assert eventually(lambda: digitizer.has_record() or "repeats" in digitizer.instruction)
    assert waits(digitizer, 2)


def test_a_table_whose_writer_stalls_is_not_taken_short(tmp_path):
    digitizer = watching(tmp_path, quiet_s=0.2)
    (tmp_path / "1.csv").write_text(table(volts(0)))
    takes(digitizer)
    (tmp_path / "2.csv").write_text(table(volts(1)[:, :200]))
    assert waits(digitizer, 6)
    (tmp_path / "2.csv").write_text(table(volts(1)))
    assert np.allclose(takes(digitizer), volts(1))


def test_cut_off_and_foreign_files_are_named_and_waited_out(tmp_path):
    digitizer = watching(tmp_path, sample_rate_hz=1e6)
    (tmp_path / "screen.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(99))
    np.save(tmp_path / "a.npy", volts(0).T)
    whole = (tmp_path / "a.npy").read_bytes()
    (tmp_path / "a.npy").write_bytes(whole[:999])
    assert eventually(lambda: digitizer.has_record() or "Cannot read" in digitizer.instruction)
    assert waits(digitizer)
    (tmp_path / "a.npy").write_bytes(whole)
    assert np.array_equal(takes(digitizer), volts(0))


def test_a_file_for_each_channel_is_paired_only_with_its_own_partner(tmp_path):
    def save(seed, probe):
        text = table(volts(seed)[[probe]], names=["Ampl"])
        (tmp_path / f"C{probe + 1}Trace0000{seed}.csv").write_text(text)

    save(1, 0)
    digitizer = watching(tmp_path)
    save(1, 1)
    save(2, 0)
    assert waits(digitizer, 6)
    save(2, 1)
    assert np.allclose(takes(digitizer), volts(2))


def test_named_channels_of_the_second_capture_are_taken_when_one_is_skipped(tmp_path):
    digitizer = watching(tmp_path, channels="CH4; CH1", skip=1)
    for seed in 0, 1:
        rows = np.r_[volts(seed), volts(9)]
        (tmp_path / f"{seed}.csv").write_text(table(rows, names=["CH1", "CH2", "CH3", "CH4"]))
    assert np.allclose(takes(digitizer), [volts(9)[1], volts(1)[0]])


def test_clipping_is_counted(tmp_path):
    digitizer, rows = watching(tmp_path), np.random.default_rng(0).normal(size=(2, 2000))
    rows[1] = rows[1].clip(max=1)
    (tmp_path / "a.csv").write_text(table(rows))
    assert eventually(digitizer.has_record)
    record, codes = download(digitizer)
    assert list(map(count_clipped, codes, record.scales)) == [0, np.sum(rows[1] == 1)]


def test_a_real_scopes_binary_file_keeps_its_codes(tmp_path, shared_data):
    source = shared_data / "scope-files/rigol/DS1054Z-ch1SquareCH4Uart.wfm"
    first, second = read_recording(source).traces
    digitizer = watching(tmp_path, channels=f"{first.name};{second.name}")
    shutil.copy(source, tmp_path)
    assert eventually(digitizer.has_record), digitizer.instruction
    assert np.array_equal(download(digitizer)[1], np.r_[first.samples, second.samples])


def test_an_absent_folder_is_named(tmp_path):
    with pytest.raises(PassingFaultError, match="absent cannot be read"):
        watching(tmp_path / "absent")


def scan_by_hand(tmp_path, rates_hz):
    (inbox := tmp_path / "scope").mkdir()
    plain = small_settings(
        acquisition={"duration_s": 8e-4}, analysis={"f_max_hz": 2e5, "segment_samples": 100}
    )
    digitizer = {"driver": "folder", "path": str(inbox), "quiet_s": QUIET_S}
    tables = {"digitizer": digitizer, "stage": {"driver": "manual"}}
    captures = enumerate(rates_hz)

    def operator(event):
        if isinstance(event, Notice) and "Take a new capture" in event.text:
            seed, rate_hz = next(captures)
            (inbox / f"{seed}.csv").write_text(table(volts(seed), rate_hz))

    settings = Settings.checked(plain.model_dump() | tables)
    return run_scan(settings, tmp_path / "run", listener=operator, ask=lambda _: "")


def test_a_lab_with_no_supported_instrument_scans_live_at_its_scopes_own_rate(tmp_path):
    outcome = scan_by_hand(tmp_path, [1e6] * 6)
    saved = [visit.volts(n) for visit in Run.open(outcome.folder).visits for n in (0, 1)]
    assert np.allclose(saved, [volts(seed) for seed in range(6)])
    assert outcome.result.inversion.statistics.bin_width_hz == pytest.approx(1e4)


def test_a_scope_whose_rate_is_changed_in_mid_scan_is_refused(tmp_path):
    with pytest.raises(InstrumentError, match="sampled at 1 MS/s"):
        scan_by_hand(tmp_path, [1e6, 1e6, 2e6])
