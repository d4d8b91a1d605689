"""Where the next visit tells most about the waves that are still unknown."""

from collections.abc import Iterable, Sequence

import numpy as np

from probelab.analysis import Band, Inversion, Rivalries
from probelab.analysis.baselines import longest_m
from probelab.analysis.quality import separating_power
from probelab.common import Array, Configuration, Position, UnsafeMoveError, baselines_of, counted
from probelab.instruments.motion import Kinematics, Workspace, plan_route
from probelab.scan.schedule import Region, travel_times_s
from probelab.settings import Settings
from probelab.synthetic import ExpectedWaves, Prospects, bins_in

_ANYWHERE, _ALONG_THE_WAVES = 600, 400
_ROUTES_TRIED = 5
_NEARLY_BEST = 0.9  # Among places with this share of the best gain, the nearest is taken.
_WORTH_KEEPING = 0.5  # A planned place with less of it is left.
_NEW_AMONG_COHERENT = 0.6  # Faint waves stand out sooner on few baselines than on many.
_RIVALS_SAY = 0.25  # How far the rivals that the fit has met can raise or lower a gain.


class Chooser:
    """Ranks the safe places by what they add in some bands. Equal arguments give equal choices."""

    def __init__(
        self,
        settings: Settings,
        plan: Sequence[Configuration],
        visited: Sequence[Configuration],
        inversion: Inversion,
        bands: Iterable[Band],
    ) -> None:
        self._settings, self._plan, self._visited = settings, plan, list(visited)
        self.region = Region.allowed(settings, [each.position for each in plan])
        self._workspace = self.region.cautious_workspace(settings.motion)
        statistics, rivalries = inversion.statistics, inversion.rivalries
        self._baselines_m, self._segments = statistics.baselines_m, statistics.segments
        self._known = ExpectedWaves.resolved_in(inversion)
        self.fading = self._known.fades_within(longest_m(self._baselines_m))
        """Whether the waves lose coherence over the baselines."""
        open_bins = bins_in(bands, statistics.frequency_hz)
        open_bins |= not open_bins.any()
        self._waves = ExpectedWaves.after(inversion, open_bins)
        self._prospects = Prospects(
            self._waves, longest_m(self._baselines_m), inversion.settings.k_max_rad_m
        )
        kept = np.isin(rivalries.frequency_hz, statistics.frequency_hz[open_bins])
        self._rivalries = Rivalries(*(column[kept] for column in vars(rivalries).values()))

    def choose(self, planned: Sequence[Configuration] = ()) -> Configuration:
        """Return the first of `planned` that is worth its visit, or else the best safe place.

        A new place gets the next free number. If no way is open, the probe stays where it is.
        """
        every, excluded = (*self._visited, *self._plan), self._settings.analysis.exclude
        known = {each.position: each for each in every if each.number not in excluded}
        return self._best(known, self._new_places(), planned) or self._visited[-1]

    def choose_new(self) -> Configuration | None:
        """Return the best safe place of the region that the run does not have, if there is one."""
        taken = {each.position for each in (*self._visited, *self._plan)}
        return self._best({}, [place for place in self._new_places() if place not in taken])

    def _best(
        self,
        known: dict[Position, Configuration],
        new: Sequence[Position],
        planned: Sequence[Configuration] = (),
    ) -> Configuration | None:
        here, places = self._visited[-1], [*known, *new]
        if not places:
            return None
        gains = self.gains(baselines_of(places))
        gains[len(known) :] *= 1 if self.fading or not len(self._known) else _NEW_AMONG_COHERENT
        gain_at = dict(zip(places, gains / (gains.max() or 1), strict=True))
        worthy = [c for c in planned if gain_at.get(c.position, 0) >= _WORTH_KEEPING]
        times_s = travel_times_s([here.position], places, self._settings.motion)[0]
        order = np.lexsort((times_s, -np.minimum(gains, _NEARLY_BEST * gains.max())))
        number = 1 + max(each.number for each in (*self._visited, *self._plan))
        best = [known.get(places[n], Configuration(number, places[n])) for n in order]
        # The best new places may all lie behind one wall, and the known ones have been reached.
        tried = *worthy, *best[:_ROUTES_TRIED], *(c for c in best if c.number != number)
        return next(filter(self._has_route, tried), None)

    def assume(self, configuration: Configuration, segments: float) -> None:
        """Count a visit that has yet to be made, so that the next choice complements it."""
        self._visited.append(configuration)
        self._baselines_m = np.vstack([self._baselines_m, configuration.position.baseline_m])
        self._segments = np.append(self._segments, segments)

    def gains(self, baselines_m: Array) -> Array:
        """Return what a visit at each of (C, 2) baselines is worth, in no particular unit."""
        gains = self._prospects.gains(self._baselines_m, self._segments, baselines_m)
        parting = separating_power(self._rivalries, baselines_m)
        return np.asarray(gains * (1 + _RIVALS_SAY * (parting - 1)))

    def purpose(self, configuration: Configuration) -> str:
        """Say in words why a place was chosen."""
        if not len(self._known):
            return "to look for waves that the layout may miss"
        if self.fading:
            direction_deg = self._known.direction_deg
            angles = np.radians([direction_deg, direction_deg + 90])
            along_mm, across_mm = 1e3 * self._known.reach_m(
                np.column_stack([np.cos(angles), np.sin(angles)])
            )
            kept = np.median(self._known.coherence(configuration.position.baseline_m[None]))
            along = f"{along_mm:.2g} mm" if along_mm < 100 * across_mm else "far"
            return (
                f"where the waves keep {kept:.0%} of their coherence: they travel at "
                f"{direction_deg:.0f}°, and it lasts {along} along them and "
                f"{across_mm:.2g} mm across"
            )
        if pairs := len(self._rivalries.weight):
            return f"to lift the faint waves and tell {counted(pairs, 'pair')} of rivals apart"
        return "to lift the faint waves out of the noise"

    def _new_places(self) -> list[Position]:
        adaptive, kinematics = self._settings.adaptive, self._workspace.kinematics
        if not adaptive.new_places:
            return []
        rng, (y, z) = np.random.default_rng(len(self._visited)), self._waves.directions.T
        along = self.region.sample_along(rng, _ALONG_THE_WAVES, np.degrees(np.arctan2(z, y)))
        points = np.vstack([self.region.sample(rng, _ANYWHERE), along])
        places = [Position(*point) for point in points.tolist()]
        if not (adaptive.spacing_mm or adaptive.angle_deg):
            places = _within_travel(places, [each.position for each in self._plan], kinematics)
        return [p for p in places if not self._workspace.objection_to_pose(kinematics.pose(p))]

    def _has_route(self, to: Configuration) -> bool:
        pose_of = self._workspace.kinematics.pose
        start, goal = pose_of(self._visited[-1].position), pose_of(to.position)
        # The plan has passed the stage's own checks, which allow it closer to an obstacle.
        workspace = Workspace(self._settings.motion)
        try:
            plan_route(workspace, start, goal, str(to))
        except UnsafeMoveError:
            return False
        return True


def _within_travel(
    places: list[Position], planned: list[Position], kinematics: Kinematics
) -> list[Position]:
    """Keep the places that take no axis further than the plan does."""
    used, poses = (np.array([kinematics.pose(p) for p in group]) for group in (planned, places))
    inside = np.all((used.min(axis=0) <= poses) & (poses <= used.max(axis=0)), axis=1)
    return [place for place, is_inside in zip(places, inside, strict=True) if is_inside]
