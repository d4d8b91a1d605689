import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer

import probelab
import run
from docs.tools import reference
from probelab.cli.app import program
from tests.support import noise_codes, save_run

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def run_example(page):
    names = {}
    exec(examples(page, "python")[0], names)
    return names


def test_the_plain_h5py_example_reads_volts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_run(tmp_path / "RUN", [[noise_codes(0), noise_codes(1)]])
    names = run_example("docs/run-format.md")
    assert np.array_equal(names["volts"], noise_codes(1) * [[0.5], [0.25]] + [[1], [-1]])


def test_the_notebook_example_finds_its_oblique_waves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    waves = run_example("docs/python.md")["waves"]
    directions = np.degrees(np.arctan2(waves.kz_rad_m, waves.ky_rad_m))
    assert np.median(directions) == pytest.approx(60, abs=1)


@pytest.mark.parametrize("page", ["docs/motion.md", "docs/convergence.md", "docs/instruments.md"])
def test_settings_examples_are_valid(page):
    for text in examples(page, "toml"):
        assert probelab.Settings.checked(tomllib.loads(text)) != probelab.Settings()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_heading(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\((docs/[^)#]*)\)", PAGES[0].read_text("utf-8"))
    assert set(PAGES[1:]) - {ROOT / name for name in listed} == set()


def test_every_command_in_the_manual_parses():
    commands = typer.main.get_command(program()).commands
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    lines = re.findall(r"(?m)^    probelab (.*)", text)
    assert len(lines) > 30
    for line in lines:
        name, *words = shlex.split(line, comments=True)
        commands[name].make_context(name, words)  # Raises for an unknown or incomplete option.


def test_the_references_are_up_to_date():
    saved = {path.name: path.read_text("utf-8") for path in reference.FOLDER.iterdir()}
    stale = [name for name, text in reference.pages().items() if saved.get(name) != text]
    assert stale == [], "Run `python -m docs.tools.reference`."


def test_the_citation_names_this_version():
    assert f"version: {probelab.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "module"),
    [
        ("console", "probelab_gui"),
        ("console runs", "probelab_gui runs"),
        ("lab.toml", "probelab_gui lab.toml"),
        ("runs/first", "probelab_gui runs/first"),
        ("runs", "probelab runs"),
        ("scan lab.toml", "probelab scan lab.toml"),
    ],
)
def test_the_launcher_opens_paths_in_the_console(monkeypatch, words, module):
    monkeypatch.setattr(run, "install", lambda extra: None)
    assert run.command_for(words.split()) == module.split()
