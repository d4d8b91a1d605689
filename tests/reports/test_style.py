import matplotlib
import pytest

from probelab.common import FileFormatError
from probelab.reports import new_figure, save_figure


@pytest.mark.parametrize(
    ("name", "start"), [("a.pdf", b"%PDF"), ("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG")]
)
def test_the_ending_chooses_the_format_and_no_setting_is_left_changed(tmp_path, name, start):
    before = dict(matplotlib.rcParams.copy().find_all("font|tick|axes|savefig"))
    with new_figure(2, 1) as figure:
        figure.subplots().plot([0, 1])
    save_figure(figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert dict(matplotlib.rcParams.find_all("font|tick|axes|savefig")) == before


def test_an_unknown_ending_is_refused(tmp_path):
    with new_figure() as figure, pytest.raises(FileFormatError, match=r"\.pdf, \.svg or \.png"):
        save_figure(figure, tmp_path / "a.doc")
