import os
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import probelab
from probelab.processing import saved_analyses
from tests.reports.scans import short_scan


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    settings = short_scan(run={"operator": "<script>alert(1)</script>"})
    return probelab.run_scan(settings, tmp_path_factory.mktemp("runs") / "first").result


def drawn(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def test_the_repr_is_one_line_that_says_what_was_found(result):
    resolved = np.count_nonzero(result.points.status == probelab.Status.RESOLVED)
    assert repr(result).startswith("<Result 'first' (dry run): ")
    assert f"{resolved} resolved" in repr(result)
    assert len(repr(result)) < 160


def test_a_notebook_shows_the_verdict_and_figure_and_keeps_text_as_text(result):
    html = result._repr_html_()
    for part in "DRY RUN", "data:image/png", "What would help", "&lt;script&gt;":
        assert part in html
    assert "<script" not in html
    assert "<style" not in html


def test_plot_draws_each_component_on_the_axes_it_is_given(result):
    pair, points = Figure().subplots(1, 2), result.points
    assert result.plot(pair, doubtful=False, likelihood=True) is pair
    sure = points.status == probelab.Status.RESOLVED
    assert sure.any()
    for axes, k_rad_m in zip(pair, (points.kz_rad_m, points.ky_rad_m), strict=True):
        expected = np.column_stack([k_rad_m[sure], points.frequency_hz[sure]]) / 1e3
        assert np.allclose(drawn(axes, "resolved")[0], expected)
        assert "krad/m" in axes.get_xlabel()
        assert not drawn(axes, "ambiguous")
    assert "DRY RUN" in pair[0].get_title("left")
    assert pair[0].images


def test_plot_makes_a_figure_when_it_is_given_none(result):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    axes = result.plot()
    assert axes.figure is pyplot.gcf()
    assert drawn(axes, "ambiguous")
    pyplot.close(axes.figure)


def test_plot_refuses_what_is_not_one_or_two_axes(result):
    for wrong in Figure(), Figure().subplots(3):
        with pytest.raises(probelab.ProbelabError, match="one matplotlib Axes"):
            result.plot(wrong)


def test_saved_results_keep_their_order_when_copying_changes_their_times(result, tmp_path):
    (tmp_path / "results").mkdir()
    names = ["2026-01-01_120000-paper.nc", "2026-01-02_090000-branches.nc"]
    for name, modified_s in zip(names, (2e9, 1e9), strict=True):
        replace(result, folder=tmp_path).to_netcdf(tmp_path / "results" / name)
        os.utime(tmp_path / "results" / name, (modified_s, modified_s))
    assert [saved.path.name for saved in saved_analyses(tmp_path)] == names
