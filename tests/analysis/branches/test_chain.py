import numpy as np
import pytest

from probelab.analysis import Advice, Convergence, Status
from probelab.analysis.quality import agreement, rivals_in_bin
from probelab.analysis.spectra import wrap
from tests.analysis.plane_waves import inverted
from tests.analysis.real_waves import (
    BINS,
    FREQUENCY_HZ,
    SIZES,
    coherence,
    curve,
    found_and_false,
    recorded,
)
from tests.support import PAPER_BASELINES

K = curve(70)
POLES = np.arctan(FREQUENCY_HZ / 3e6) - np.arctan(FREQUENCY_HZ / 0.8e6)


@pytest.mark.parametrize("crosstalk", [0.05, -0.15])
def test_crosstalk_is_measured_and_makes_no_branch(crosstalk):
    result = inverted(recorded(coherence(K), crosstalk=crosstalk))
    assert found_and_false(result, K) == (BINS, 0)
    assert result.chain.crosstalk == pytest.approx(crosstalk, rel=0.1)
    assert ["crosstalk" in note for note in result.notes] == [True]


@pytest.mark.parametrize(
    "crosstalk",
    [
        (0, 0.1),
        (0.08, 0),
        0.2j * FREQUENCY_HZ[:, None, None] / (2e6 + 1j * FREQUENCY_HZ[:, None, None]),
        3e-4 / np.linalg.norm(PAPER_BASELINES, axis=1, keepdims=True),
    ],
    ids=["into 2", "into 1", "high pass", "falls with distance"],
)
def test_uneven_crosstalk_makes_no_branch_either(crosstalk):
    result = inverted(recorded(coherence(K), crosstalk=crosstalk))
    assert found_and_false(result, K) == (BINS, 0)
    assert ["crosstalk" in note for note in result.notes] == [True]


def test_unequal_circuits_are_measured_and_taken_out_of_the_phases_shown():
    # Where k rises as f, an offset of the probe cannot be told from a delay.
    k = curve(70, SIZES * (1 + np.sin(np.arange(BINS) / 4) / 3))
    result = inverted(recorded(coherence(k), phase=POLES))
    assert found_and_false(result, k, tolerance=40) == (BINS, 0)
    np.testing.assert_allclose(result.chain.channel_phase_rad, POLES, atol=0.06)
    assert "Channel 2 lags channel 1 by up to 0.6" in result.notes[0]
    rivals = rivals_in_bin(result, 30)
    assert np.abs(wrap(rivals.measured_phase - rivals.joint_phase)).max() < 0.06
    assert np.abs(wrap(rivals.measured_phase - rivals.fitted_phase[0])).max() < 0.06


@pytest.mark.parametrize("ratio", [0.2, 3, 70])
def test_waves_under_a_common_signal_are_found_and_it_is_never_one_of_them(ratio):
    result = inverted(recorded(coherence(K), common=20 * ratio, phase=POLES, seed=1))
    found, false = found_and_false(result, K)
    assert (found >= 0.9 * BINS, false) == (True, 0)
    share = 20 * ratio / (20 * ratio + 21)
    assert np.median(result.chain.common_share) == pytest.approx(share, abs=0.02)
    assert np.median(result.points.power_v2_hz[result.points.rank == 1]) == pytest.approx(
        20, rel=0.1
    )
    assert any("common to both probes" in note for note in result.notes)


def test_a_band_with_only_a_common_signal_is_masked_and_not_silent():
    power = np.where(np.arange(BINS) < 59, 20, 0)
    result = inverted(recorded(coherence(K), power=power, common=500))
    assert [band.state for band in result.verdict.bands[3:]] == [Convergence.MASKED] * 2
    assert result.verdict.bands[4].advice == (Advice.SHIELDING,)
    assert result.verdict.state == Convergence.NOT_CONVERGED
    assert not np.any(result.points.status[result.points.bin >= 59] == Status.RESOLVED)


def test_the_fading_edge_of_a_common_signal_is_no_long_wave():
    power, common = (
        np.where(np.arange(BINS) < 59, 20, 0),
        100 * 0.5 ** (np.arange(BINS) - 70).clip(0),
    )
    assert found_and_false(inverted(recorded(coherence(K), power=power, common=common)), K)[1] == 0


def test_long_waves_are_not_taken_for_a_common_signal():
    k = curve(70, 60 + 3 * np.arange(BINS))
    result = inverted(recorded(coherence(k)))
    found, false = found_and_false(result, k, tolerance=15)
    assert (found >= 0.95 * BINS, false) == (True, 0)
    assert result.notes == ()


def test_results_are_compared_by_their_own_separation():
    baselines, sizes = 40 * PAPER_BASELINES, SIZES[:40] / 40
    forward, again, backward = (
        inverted(
            recorded(coherence(curve(angle, sizes), baselines), baselines, seed=seed),
            k_max_rad_m=700,
        )
        for seed, angle in enumerate((90, 90, 270))
    )
    assert (agreement(forward, again).agreeing, agreement(forward, backward).agreeing) == (40, 0)


@pytest.mark.parametrize(("preset", "edge_hz"), [("auto", 1e6), ("xenon", 1.6e6)])
def test_a_result_states_which_bands_it_has(preset, edge_hz):
    verdict = inverted(recorded(coherence(K), segments=20), band_preset=preset).verdict
    assert verdict.bands[0].high_hz == edge_hz
    assert ("xenon" in verdict.about_bands) == (preset == "xenon")
