import numpy as np
import pytest

from probelab.analysis.baselines import common_line, nyquist_rad_m, peak_separation_rad_m
from probelab.common import Position, baselines_of
from tests.support import PAPER_BASELINES


@pytest.mark.parametrize(
    ("places", "line"),
    [
        ([(3, 90)], [0, 1]),
        ([(3, 90.3), (4, 89.9), (5, 90.2)], [0, 1]),
        ([(3, 0), (5, 180)], [-1, 0]),
        ([(3, 45), (4, 45), (1, -135)], [0.5**0.5, 0.5**0.5]),
    ],
)
def test_collinear_baselines_share_the_line_of_the_longest(places, line):
    assert common_line(baselines_of(Position(*place) for place in places)) == pytest.approx(line)


def test_baselines_a_few_degrees_apart_span_the_plane():
    assert common_line(baselines_of([Position(4, 85), Position(4, 90)])) is None


def test_the_papers_layout_gives_the_papers_limits():
    assert peak_separation_rad_m(PAPER_BASELINES) == pytest.approx(500)
    assert nyquist_rad_m(PAPER_BASELINES) == pytest.approx(np.pi / 3e-3)
