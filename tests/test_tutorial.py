import numpy as np

from docs.tools.pictures import tutorial_commands, write_tutorial_settings
from probelab import Run, Status, load_result


def save_as_scope_files(run, folder):
    folder.mkdir()
    for visit in Run.open(run).visits:
        place, volts = visit.header.reached, visit.volts()[:, :10_000]
        np.savetxt(
            folder / f"{place.spacing_mm:.1f}mm_{place.angle_deg:.1f}deg.csv",
            np.column_stack([1e-8 * np.arange(volts.shape[1]), volts.T]),
            fmt="%.6e",
            delimiter=",",
            header="TIME,CH1,CH2",
            comments="",
        )


def test_every_command_does_what_the_tutorial_says(probelab, tmp_path):
    said = {}
    write_tutorial_settings(tmp_path)
    for words in tutorial_commands():
        if "--draft-from" in words:
            save_as_scope_files(tmp_path / "runs/first", tmp_path / "shots")
        ended = probelab(*words)
        assert ended.status == 0, ended.err
        if words[0] in ("scan", "extend"):
            name = next(word for word in words if word.startswith("runs/"))
            said[words[0], name] = load_result(tmp_path / name).verdict

    assert said["scan", "runs/first"].converged
    rough, extended = said["scan", "runs/rough"], said["extend", "runs/rough"]
    assert "baselines along the waves" in rough.bands[3].advice
    before, after = (sum(b.state == "converged" for b in v.bands) for v in (rough, extended))
    assert before < 3 < after
    assert (tmp_path / "points.csv").exists()
    assert np.sum(load_result(tmp_path / "runs/mine").points.status == Status.RESOLVED) > 10
