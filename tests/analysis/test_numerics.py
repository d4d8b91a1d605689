import numpy as np
import pytest
from scipy import ndimage, special
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from probelab.analysis import numerics


@pytest.mark.parametrize("length", [1, 2, 5, 14, 200])
def test_running_filters_agree_with_scipy(length):
    values = np.random.default_rng(length).normal(size=length)
    for size in 1, 9, 27:
        if size <= 2 * length + 1:  # SciPy mirrors wrongly beyond that.
            expected = ndimage.median_filter(values, size, mode="reflect")
            assert np.array_equal(numerics.running_median(values, size), expected)
        assert np.isin(numerics.running_median(values, size), values).all()
    expected = ndimage.binary_dilation(values > 1, iterations=2)
    assert np.array_equal(numerics.widened(values > 1, 2), expected)


def test_special_functions_agree_with_scipy():
    x = np.outer([-1, 1], [0, *np.geomspace(1e-6, 1e9, 500), 19.99, 20]).T
    assert np.allclose(numerics.normal_below(x), special.ndtr(x), rtol=1e-11, atol=1e-300)
    assert np.allclose(numerics.log_scaled_i0(x), np.log(special.i0e(x)), rtol=0, atol=1e-13)
    assert np.allclose(numerics.logistic(x), special.expit(x), rtol=1e-13, atol=1e-300)
    assert np.allclose(numerics.softmax(x[:250, 0]), special.softmax(x[:250, 0]), atol=0)


@pytest.mark.parametrize("freedom", [1, 2, 7.5, 50, 1000])
@pytest.mark.parametrize("chance", [0.5, 1e-4, 1e-6])
def test_the_limit_of_chi_square_agrees_with_scipy(freedom, chance):
    expected = special.chdtri(freedom, chance)
    assert numerics.chi_square_limit(freedom, chance) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_groups_are_the_components_of_all_short_links(seed):
    points = np.unique(np.random.default_rng(seed).integers(0, 40, (300, 3)), axis=0)
    expected = connected_components(cdist(points, points) <= 5, directed=False)[1]
    assert np.array_equal(numerics.linked_groups(points, 5), expected)
