"""How a figure is framed for print. Needs no matplotlib."""

from dataclasses import dataclass

import numpy as np

from probelab.analysis import Inversion, Status
from probelab.common import SettingsError
from probelab.physics import Modes

Span = tuple[float, float]

COLUMN_IN = 3.4
PAGE_IN = 7.0
"""The widths of one and two columns of a journal, in inches."""

_NARROWEST = 0.22


@dataclass(frozen=True)
class View:
    """The choices for one figure. Limits are in SI units, and None fits them to the data."""

    width_in: float = PAGE_IN
    x: Span | None = None
    y: Span | None = None
    title: bool = False
    """Head the figure with the run's name and operating point."""
    theory: Modes | None = None
    truth: bool = True
    doubtful: bool = True
    likelihood: bool = False
    axial: bool = True
    """Give k_y a panel."""

    def __post_init__(self) -> None:
        for span in filter(None, (self.x, self.y)):
            if not -np.inf < span[0] < span[1] < np.inf:
                raise SettingsError(
                    f"An axis cannot run from {span[0]:g} to {span[1]:g}. Give the lower end first."
                )

    @property
    def height_in(self) -> float:
        """A height that suits the width."""
        return 1.7 + 0.36 * self.width_in


def panel_shares(inversion: Inversion) -> tuple[float, float]:
    """Return the widths that k_z and k_y deserve, by how far the resolved waves reach in each."""
    k_rad_m = inversion.k_rad_m[inversion.points.status == Status.RESOLVED]
    reach = np.percentile(np.abs(k_rad_m), 95, axis=0) if len(k_rad_m) else np.zeros(2)
    if not reach.max() > 0:
        return 1, _NARROWEST
    axial, azimuthal = np.maximum(reach / reach.max(), _NARROWEST)
    return float(azimuthal), float(axial)
