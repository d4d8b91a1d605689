"""The components of the wave vector in which several results can be laid over each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probelab.analysis import Inversion, Status
from probelab.common import Array
from probelab.reports import panel_shares


@dataclass(frozen=True)
class Component:
    """One panel of an overlay."""

    subscript: str
    word: str
    k_rad_m: list[Array]
    """For each result, of every point. NaN where its baselines cannot tell."""
    span: tuple[float, float]
    share: float
    """Of the width."""


def components_of(inversions: Sequence[Inversion]) -> list[Component]:
    """Return k_z and k_y; or k along the baselines, if those of every result share a line."""
    lines = [each.line for each in inversions if each.line is not None]
    if len(lines) == len(inversions):
        directions = [("", "along the baselines", lines[0], 1.0)]
    else:
        shares = np.max([panel_shares(each) for each in inversions if each.line is None], axis=0)
        directions = [
            ("z", "azimuthal", np.eye(2)[1], shares[0]),
            ("y", "axial", np.eye(2)[0], shares[1]),
        ]
    along = [[k_along(each, direction) for each in inversions] for _, _, direction, _ in directions]
    resolved = np.concatenate([each.points.status == Status.RESOLVED for each in inversions])
    measured = [np.append(np.concatenate(k_rad_m)[resolved], 0) for k_rad_m in along]
    # One scale for both panels, so that a component that is only noise looks like nothing.
    reach = max(np.nanmax(k) - np.nanmin(k) for k in measured) or inversions[0].settings.k_max_rad_m
    margin = 0.07 * reach
    return [
        Component(subscript, word, k_rad_m, (np.nanmin(k) - margin, np.nanmax(k) + margin), share)
        for (subscript, word, _, share), k_rad_m, k in zip(directions, along, measured, strict=True)
    ]


def k_along(inversion: Inversion, direction: Array) -> Array:
    """Return each point's wavenumber along a unit vector. Collinear baselines know only theirs."""
    if inversion.line is None or np.isclose(abs(inversion.line @ direction), 1, atol=1e-3):
        return np.asarray(inversion.k_rad_m @ direction)
    return np.full(len(inversion.points.rank), np.nan)
