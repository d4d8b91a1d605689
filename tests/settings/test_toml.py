import re
import tomllib

import pytest

from probelab.common import SettingsError
from probelab.settings import Settings, load_settings, template
from probelab.storage import save_settings


def loaded(tmp_path, text, *overrides, encoding="utf-8"):
    (tmp_path / "lab.toml").write_bytes(text.encode(encoding))
    return load_settings(tmp_path / "lab.toml", overrides)


def test_the_template_gives_the_defaults(tmp_path):
    assert loaded(tmp_path, template()) == Settings()


def test_the_templates_optional_insertion_table_works_when_uncommented(tmp_path):
    table = re.search(r"# \[motion\.insertion\]\n(# .*\n)+", template())[0]
    assert loaded(tmp_path, re.sub("(?m)^# ", "", table)).motion.insertion.max_exposure_s == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_files_saved_on_windows_read_the_same(tmp_path, encoding):
    assert loaded(tmp_path, '[run]\r\nnotes = "5 µm"\r\n', encoding=encoding).run.notes == "5 µm"


def test_overrides_win_and_text_needs_no_quotes(tmp_path):
    settings = loaded(
        tmp_path,
        "[acquisition]\nduration_s = 1\nretries = 5\nmax_capture_samples = 100",
        "acquisition.duration_s=5e-2",
        "acquisition.max_capture_samples=none",
        "layout.angles_deg=[0, 90]",
        "run.notes=1.10",
        "run.operator=a=b",
        "motion.insertion.cool_down_s = 1",
    )
    acquisition = settings.acquisition
    assert (acquisition.duration_s, acquisition.retries, acquisition.max_capture_samples) == (
        0.05,
        5,
        None,
    )
    assert (settings.run.notes, settings.run.operator) == ("1.10", "a=b")
    assert settings.layout.angles_deg == (0, 90)
    assert settings.motion.insertion.cool_down_s == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[acquisition]\nduration = 1", "acquisition.duration: unknown key"),
        ("[acquisition]\nduration_s = -1", r"acquisition.duration_s: .* greater than 0 \(got -1\)"),
        ("[acquisition]\nduration_s = nan", "finite"),
        ("[acquisition]\nduration_s = true", "true and false are not allowed"),
        ("[acquisition]\nduration_s = 0,02", "(?s)line 2.*decimal point"),
        ("[acquisition]\nduration_s = 100", "the limit is 2,000,000,000"),
        ("[acquisition.probe2]\ninput = 1", "both on input 1"),
        ("[analysis]\ngrid_points = 1000001", "20001"),
        (f"[layout]\nspacings_mm = {list(range(1, 102))}", "over the limit of 500"),
        ('[layout]\nfile = "C:\\data\\x.csv"', "single quotes"),
        pytest.param("a = " + "[" * 5000, "nested too deeply|not valid TOML", id="deep"),
        pytest.param("#" * 1_000_001, "too large", id="large"),
    ],
)
def test_bad_settings_name_the_key_and_the_cause(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=cause):
        loaded(tmp_path, text)


@pytest.mark.parametrize("override", ["duration_s=1", "acquisition.duration_s", "a..b=1"])
def test_a_malformed_override_shows_the_form(override):
    with pytest.raises(SettingsError, match=r"section\.key=value"):
        load_settings(None, [override])


def test_a_layout_table_is_found_beside_the_settings_and_stays_relative(tmp_path):
    settings = loaded(tmp_path, "[layout]\nfile = 'tables\\a.csv'")
    assert settings.layout.file == str(tmp_path / "tables" / "a.csv")
    save_settings(settings, tmp_path / "copy.toml")
    assert (
        tomllib.loads((tmp_path / "copy.toml").read_text("utf-8"))["layout"]["file"]
        == "tables/a.csv"
    )


@pytest.mark.parametrize("start", ["", template()], ids=["bare", "template"])
def test_saving_keeps_comments_and_reads_back_equal(tmp_path, start):
    mine = "# Tank B\n" + (start or "[acquisition]\nduration_s = 0.02  # as in May\n")
    changed = loaded(tmp_path, mine).changed(
        acquisition={"duration_s": 0.05, "trigger": {"mode": "level"}},
        run={"notes": 'two\n"lines"', "operating_point": {"discharge V": 300}},
        motion={"keep_out": [{"y_mm": (1, 2), "z_mm": (6, 7)}], "insertion": {"cool_down_s": 1}},
        stage={"travel_s": 1},
    )
    for settings in changed, Settings():
        save_settings(settings, tmp_path / "lab.toml")
        assert load_settings(tmp_path / "lab.toml") == settings
        text = (tmp_path / "lab.toml").read_text("utf-8")
        assert all(comment in text for comment in re.findall("# .*", mine))


@pytest.mark.parametrize(
    "text", ["12_3", "0x1F", "2026-03-01", "07:30:00", "007", "5 # cold", "nan"]
)
def test_a_label_that_looks_like_a_number_stays_as_typed(text):
    settings = load_settings(None, [f"run.operating_point.shot={text}", f"run.notes={text}"])
    assert (settings.run.operating_point["shot"], settings.run.notes) == (text, text)


def test_numbers_may_still_be_grouped():
    changes = [
        "max_capture_samples=10_000",
        "probe1.termination_ohm=1_000_000",
        "sample_rate_hz=1_000.5",
    ]
    given = load_settings(None, [f"acquisition.{change}" for change in changes]).acquisition
    assert (given.max_capture_samples, given.sample_rate_hz) == (10_000, 1000.5)


def test_choices_are_taken_in_any_case():
    settings = load_settings(None, ["acquisition.probe1.coupling=AC", "motion.geometry=Cartesian"])
    assert (settings.acquisition.probe1.coupling, settings.motion.geometry) == ("ac", "cartesian")
