"""The `mixed` stage driver: each axis on a controller of its own."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Self, get_args

from pydantic import Field, model_validator

from probelab.common import SettingsError
from probelab.instruments.plugins import find_plugin
from probelab.instruments.protocols import Stage, Wait, hand_axes, homing_direction
from probelab.settings import AxisName, DriverChoice, DriverSettings

_AXES: tuple[AxisName, ...] = get_args(AxisName)
_HELP = 'The driver and its keys, such as {driver = "newport", address = "ASRL3::INSTR", axis = 1}.'


@dataclass(frozen=True)
class Part:
    """One controller, as a `[stage]` table of its own would give it, and the axes that it has."""

    choice: DriverChoice
    axes: tuple[AxisName, ...]


class MixedSettings(DriverSettings):
    """For each axis: a driver, the keys of its controller, and those of its motor."""

    linear: dict[str, Any] | None = Field(None, description=_HELP)
    rotary: dict[str, Any] | None = Field(None, description=_HELP)
    y: dict[str, Any] | None = Field(None, description=_HELP)
    z: dict[str, Any] | None = Field(None, description=_HELP)
    insertion: dict[str, Any] | None = Field(None, description=_HELP)

    def parts(self) -> list[Part]:
        """Return the controllers. Axes at one address share one."""
        shared: dict[str, Part] = {}
        for axis in _AXES:
            if (keys := getattr(self, axis)) is None:
                continue
            table = _as_stage_table(axis, keys)
            place = str(table.get("address", table))
            before = shared.get(place, Part(DriverChoice(**table), ()))
            earlier = before.choice.model_dump()
            if clash := [key for key in table if earlier.get(key, table[key]) != table[key]]:
                raise SettingsError(
                    f"{before.axes[0]} and {axis} share an address, and differ in {clash[0]}"
                )
            shared[place] = Part(DriverChoice(**earlier | table), (*before.axes, axis))
        return list(shared.values())

    @model_validator(mode="after")
    def _each_controller_is_valid(self) -> Self:
        try:
            for part in self.parts():
                model = find_plugin("stage", part.choice).settings_model
                model.checked(part.choice.options, f"the controller of {' and '.join(part.axes)}")
        except SettingsError as error:
            raise ValueError(str(error)) from None
        return self


def _as_stage_table(axis: AxisName, keys: dict[str, Any]) -> dict[str, Any]:
    """Move the keys that the controller does not know into the table of the motor."""
    if not isinstance(name := keys.get("driver"), str):
        raise SettingsError(f"{axis} needs a driver; `probelab drivers` lists them")
    plugin = find_plugin("stage", DriverChoice(driver=name))
    if plugin.simulated or plugin.settings_model is MixedSettings:
        raise SettingsError(f"{axis} cannot have the {name} driver; to rehearse, use --dry-run")
    fields = {"driver", *plugin.settings_model.model_fields}
    if axis not in fields:
        return dict(keys)
    motor = {key: value for key, value in keys.items() if key not in fields}
    return {axis: motor} | {key: value for key, value in keys.items() if key in fields}


class MixedStage:
    """Each axis on a controller of its own, of any make, or set by hand."""

    settings_model = MixedSettings

    def __init__(self, settings: MixedSettings) -> None:
        self._of: dict[AxisName, Stage] = {}

    def assign(self, controllers: Mapping[AxisName, Stage]) -> None:
        """Take the drivers that were built from the settings' parts."""
        self._of = {axis: stage for axis, stage in controllers.items() if axis in stage.axes}

    def controller_of(self, axis: AxisName) -> Stage:
        """Return the driver of one axis, which works whatever has become of the others."""
        return self._of[axis]

    @property
    def axes(self) -> frozenset[AxisName]:
        """The axes that have a controller."""
        return frozenset(self._of)

    @property
    def by_hand(self) -> dict[AxisName, float]:
        """The axes that the operator sets."""
        return {a: miss[a] for a, stage in self._of.items() if a in (miss := hand_axes(stage))}

    def connect(self) -> str:
        """Connect every controller."""
        return " + ".join(stage.connect() for stage in self._controllers())

    def close(self) -> None:
        """Release every controller."""
        for stage in self._controllers():
            stage.close()

    def stop(self) -> None:
        """Stop all at once, so that one that has gone silent delays no other."""
        with ThreadPoolExecutor(len(_AXES)) as pool:
            stops = [pool.submit(stage.stop) for stage in self._controllers()]
        for stop in stops:
            stop.result()

    def is_homed(self, axis: AxisName) -> bool | None:
        return self._of[axis].is_homed(axis)

    def homing_direction(self, axis: AxisName) -> int:
        return homing_direction(self._of[axis], axis)

    def home(self, axis: AxisName, wait: Wait) -> None:
        self._of[axis].home(axis, wait)

    def start_move(self, axis: AxisName, position: float) -> None:
        self._of[axis].start_move(axis, position)

    def is_moving(self, axis: AxisName) -> bool:
        return self._of[axis].is_moving(axis)

    def position(self, axis: AxisName) -> float:
        return self._of[axis].position(axis)

    def _controllers(self) -> list[Stage]:
        return list({id(stage): stage for stage in self._of.values()}.values())
