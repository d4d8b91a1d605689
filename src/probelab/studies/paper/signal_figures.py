"""Figures of the plasma and of what one pair of probes records."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import LogNorm

from probelab.analysis.spectra import Capture, beall_map, folded_rad_m, measure
from probelab.common import Array, Position
from probelab.physics import ProbePair
from probelab.reports import (
    F_LABEL,
    KZ_LABEL,
    CaptionedFigure,
    draw_nyquist,
    draw_theory,
    legend_below,
    style,
    title,
    top_mhz,
)
from probelab.studies.paper.cases import SAMPLE_RATE_HZ, Case
from probelab.studies.paper.results import Results

_PLACE = Position(3, 90)


def dispersion(results: Results) -> CaptionedFigure:
    """The frequency and growth rate of the modes."""
    modes, acoustic = (results.study.modes(case) for case in (Case(2), Case.ion_acoustic(2)))
    with style.new_figure(style.COLUMN_IN, 3.6) as figure:
        real, growth = figure.subplots(2, sharex=True)
        own = modes.train == modes.train[0]
        kz = modes.k_rad_m[own, 1] / 1e3
        real.plot(kz, modes.frequency_hz[own] / 1e6, color=style.BLUE, label="EDI")
        draw_theory(real, acoustic, width=0.8)
        real.legend(real.lines[:2], ["EDI", "Ion-acoustic"], loc="lower right")
        real.set(ylabel=F_LABEL, ylim=(0, None))
        growth.plot(kz, modes.growth_rate_1_s[own] / 1e6, color=style.VERMILION)
        growth.set(xlabel=KZ_LABEL, ylabel=r"$\gamma$ ($10^6$ s$^{-1}$)")
        growth.set_xlim(min(0, kz.min()), max(0, kz.max()) or None)
        title(real, 0, "Real frequency")
        title(growth, 1, "Growth rate")
        figure.align_ylabels()
    caption = (
        "The kinetic dispersion, which folds at each cyclotron resonance, and its growth rate."
    )
    return CaptionedFigure("dispersion", figure, caption)


def waveform(results: Results) -> CaptionedFigure:
    """The first segment of both probes."""
    volts = next(_blocks(results))[:, : results.study.longest(1).segment_samples]
    time_us = np.arange(volts.shape[1]) / SAMPLE_RATE_HZ * 1e6
    with style.new_figure(style.COLUMN_IN, 2.6) as figure:
        panels = figure.subplots(2, sharex=True, sharey=True)
        for probe, (axes, colour) in enumerate(
            zip(panels, (style.BLUE, style.VERMILION), strict=True)
        ):
            axes.plot(time_us, 1e3 * volts[probe], color=colour, lw=0.3)
            axes.set(ylabel=f"Probe {probe + 1} (mV)")
        panels[1].set(xlabel="Time (µs)", xlim=(0, round(time_us[-1])))
    return CaptionedFigure("waveform", figure, f"One segment of the two signals at {_PLACE}.")


def spectrum(results: Results) -> CaptionedFigure:
    """The power spectrum and the coherence."""
    study, case = results.study, results.study.longest(1)
    found = measure(lambda: [Capture(_blocks(results))], study.segmenting(case), _PLACE.baseline_m)
    mhz, simulation = found.frequency_hz / 1e6, study.simulation
    noise = simulation.signal_rms_v**2 / simulation.snr / (SAMPLE_RATE_HZ / 2)
    with style.new_figure(style.COLUMN_IN, 3.4) as figure:
        power, coherence = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        power.semilogy(mhz, found.power[0, 0], color=style.BLUE, label="Probe 1")
        power.semilogy(mhz, found.power[0, 1], color=style.VERMILION, lw=0.6, label="Probe 2")
        power.axhline(noise, color=style.GREY, ls="--", lw=0.6, label="Noise")
        power.set(ylabel="Power (V²/Hz)")
        power.legend()
        coherence.semilogy(mhz, found.coherence[0], color=style.BLUE, lw=0.8)
        coherence.axhline(1 / case.segments, color=style.GREY, ls="--", lw=0.6)
        coherence.set(xlabel=F_LABEL, ylabel="Coherence", xlim=(0, mhz[-1]))
        figure.align_ylabels()
    caption = (
        f"Power spectra and squared coherence at {_PLACE}, from {case.duration_ms} ms. "
        "The dashed lines are what noise alone gives."
    )
    return CaptionedFigure("spectrum", figure, caption)


def beall(results: Results) -> CaptionedFigure:
    """Beall's map within the true range of wavenumbers, and enlarged."""
    study, case = results.study, results.study.longest(1)
    modes, segmenting = study.modes(case), study.segmenting(case)
    found = beall_map([Capture(_blocks(results))], segmenting, _PLACE.baseline_m, columns=41)
    power = found.beall_power_v2_hz
    relative = power / power.mean(axis=1, keepdims=True)
    with style.new_figure(style.PAGE_IN, 3.3) as figure:
        whole, enlarged = figure.subplots(1, 2, sharey=True)
        for axes, values, norm, name in (
            (whole, power, LogNorm(power.max() * 1e-6, clip=True), "$S(k, f)$ (V²/Hz)"),
            (enlarged, relative, LogNorm(0.5, 2, clip=True), "$S(k, f)$ over the mean of its bin"),
        ):
            axis = found.beall_k_rad_m / 1e3, segmenting.frequency_hz / 1e6
            mesh = axes.pcolormesh(*axis, np.maximum(values, 1e-99), norm=norm, rasterized=True)
            bar = figure.colorbar(mesh, label=name, extend="min" if axes is whole else "both")
            draw_nyquist(axes, _PLACE.baseline_m[None], style.BLACK)
        bar.minorticks_off()
        bar.set_ticks([0.5, 1, 2], labels=["0.5", "1", "2"])
        whole.use_sticky_edges = False
        draw_theory(whole, modes, width=0.8)
        folded = folded_rad_m(modes.k_rad_m, _PLACE.baseline_m) / 1e3, modes.frequency_hz / 1e6
        enlarged.plot(*folded, ".", color=style.VERMILION, ms=1.8, mew=0)
        whole.plot([], [], ".", color=style.VERMILION, label="Theory, folded")
        whole.set(xlabel=KZ_LABEL, ylabel=F_LABEL, ylim=(0, top_mhz(modes)))
        enlarged.set(xlabel=f"Apparent {KZ_LABEL}", xlim=(-1.12, 1.12))
        title(whole, 0, "The true range")
        title(enlarged, 1, "The Nyquist interval")
        legend_below(figure, whole, marker_size=7)
    caption = f"Beall's analysis at {_PLACE} folds every branch into the Nyquist interval."
    return CaptionedFigure("beall", figure, caption)


def _blocks(results: Results) -> Iterator[Array]:
    study, case = results.study, results.study.longest(1)
    probes = ProbePair(study.simulation_of(case, study.simulation.seed))
    return probes.capture(_PLACE.baseline_m, case.samples, SAMPLE_RATE_HZ)
