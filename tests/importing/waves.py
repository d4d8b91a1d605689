"""Recordings of a broad band of waves with one phase velocity, along y."""

import numpy as np

from probelab import Status, import_manifest

UNEVEN_MM = 3, 3.7, 4.6, 6.1, 7.9, 9.4


def recorded(y_mm, samples, rate_hz, band_hz, speed_m_s, seed=0, noise=0.1):
    """Return (probes, samples), in which the wave has k_y = 2πf/speed."""
    random, f = np.random.default_rng(seed), np.fft.rfftfreq(samples, 1 / rate_hz)
    spectrum = np.fft.rfft(random.normal(size=samples)) * ((band_hz[0] <= f) & (f <= band_hz[1]))
    lags = np.exp(-2j * np.pi * np.outer(1e-3 * np.array(y_mm), f) / speed_m_s)
    return np.fft.irfft(spectrum * lags, samples) + noise * random.normal(size=(len(y_mm), samples))


def import_pairs(folder, rows, band_hz, speed_m_s, **options):
    """Import a capture for each (spacing in mm, samples, rate)."""
    lines = ["spacing_mm,angle_deg,file,sample_rate_hz"]
    for seed, (spacing_mm, samples, rate_hz) in enumerate(rows):
        volts = recorded([0, spacing_mm], samples, rate_hz, band_hz, speed_m_s, seed)
        np.save(folder / f"{seed}.npy", volts.astype(np.float32))
        lines.append(f"{spacing_mm},0,{seed}.npy,{rate_hz}")
    (folder / "m.csv").write_text("\n".join(lines), encoding="utf-8")
    return import_manifest(folder / "m.csv", folder / "run", **options)


def right_rows(result, speed_m_s):
    """Return, for each resolved row, whether it is within 5 % or a bin and a half of the truth."""
    points, width_hz = result.points, result.inversion.statistics.bin_width_hz
    resolved = points.status == Status.RESOLVED
    f = points.frequency_hz[resolved]
    implied_hz = points.ky_rad_m[resolved] * speed_m_s / (2 * np.pi)
    return np.abs(implied_hz - f) <= np.maximum(0.05 * f, 1.5 * width_hz)
