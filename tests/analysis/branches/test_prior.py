import numpy as np
import pytest

from probelab.analysis.branches.prior import Detections, Prior

FLAT = Prior.flat(60, 100.0, 2)


def detections(bins, k):
    return Detections(np.array(bins), np.array(k, float), np.full(len(k), 0.1), np.ones(len(k)))


def intensity(prior, index, k):
    k = np.reshape(k, (1, -1, 2)).astype(float)
    return np.exp(prior.at(np.array([index]), k, np.ones(k.shape[:2], bool))[0][0])


def line_of_waves(bins, angle_deg):
    angle = np.radians(angle_deg)
    return np.outer(np.linspace(5, 60, len(bins)), [np.cos(angle), np.sin(angle)])


def test_each_direction_that_many_bins_share_becomes_a_ray():
    bins = np.arange(60)
    k = np.stack([line_of_waves(bins, 200), line_of_waves(bins, 20)], axis=1).reshape(-1, 2)
    rays = FLAT.with_rays(detections(np.repeat(bins, 2), k)).rays
    assert sorted(np.degrees(np.arctan2(rays[:, 1], rays[:, 0]))) == pytest.approx([-160, 20])


def test_one_place_repeated_over_many_bins_makes_no_ray():
    assert not len(FLAT.with_rays(detections(range(30), [(40, 40)] * 30)).rays)


def test_a_bin_does_not_see_its_own_wave_and_hears_adjacent_bins_less():
    prior = FLAT.with_patches(detections([30], [(10, -50)]))
    own, adjacent, further = (intensity(prior, index, (10, -50))[0] for index in (30, 31, 32))
    assert own == pytest.approx(FLAT.floor)
    assert own < adjacent < further


def test_intensity_adds_up_to_about_the_waves_that_a_bin_holds_and_never_falls_to_zero():
    seen = detections(np.arange(60), line_of_waves(range(60), 90))
    axis = np.arange(-100, 100, 0.4)
    plane = np.stack(np.meshgrid(axis, axis), axis=-1)
    for prior in (FLAT.with_rays(seen), FLAT.with_rays(seen).with_patches(seen)):
        values = intensity(prior, 30, plane)
        assert values.sum() * 0.4**2 == pytest.approx(1.2, abs=0.25)
        assert values.min() == pytest.approx(FLAT.floor)
