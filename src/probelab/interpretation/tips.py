"""The wavenumbers that probe tips of a finite size cannot see."""

import math

from probelab.common import scaled
from probelab.settings import AnalysisSettings, Calibration

_BLIND_KA = 1.87  # J₀ is 0.3 here. Beyond, a correction would hang on the unknown sheath.


def tip_limit_rad_m(calibration: Calibration) -> float:
    """Return the wavenumber above which the wider tip averages a wave away."""
    widest_mm = max(calibration.probe1.tip_diameter_mm, calibration.probe2.tip_diameter_mm)
    return _BLIND_KA * 2e3 / widest_mm if widest_mm else math.inf


def tip_warnings(settings: AnalysisSettings) -> list[str]:
    """Warn if part of the search range is lost to the tips."""
    limit = tip_limit_rad_m(settings.calibration)
    if limit >= settings.k_max_rad_m:
        return []
    return [
        f"The probe tips cannot see wavenumbers above {scaled(limit, 'rad/m')}, where they keep "
        "under 30 % of a wave's amplitude, so a lack of waves there means nothing. The search "
        f"reaches {scaled(settings.k_max_rad_m, 'rad/m')}, which needs tips of at most "
        f"{_BLIND_KA * 2e3 / settings.k_max_rad_m:.2g} mm."
    ]
