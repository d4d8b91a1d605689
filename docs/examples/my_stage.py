"""A complete stage driver to copy. The built-in `newport` driver does more."""

from pydantic import Field

from probelab.plugin import MotionError, VisaLink, VisaSettings


class MyStageSettings(VisaSettings):
    linear_axis: int = Field(1, ge=1, le=3, description="The axis that sets the spacing.")
    rotary_axis: int = Field(2, ge=1, le=3, description="The axis that sets the angle.")


class MyStage:
    """Two axes of a Newport ESP302."""

    settings_model = MyStageSettings
    axes = frozenset({"linear", "rotary"})

    def __init__(self, settings):
        self._link = VisaLink(settings, "ESP302", terminator="\r")
        self._numbers = {"linear": settings.linear_axis, "rotary": settings.rotary_axis}

    def connect(self):
        self._link.open()
        return self._link.query_until("VE?", r"ESP302.*")[0]  # Skips any late reply.

    def close(self):
        self._link.close()

    def is_homed(self, axis):
        status = self._link.query(f"{self._numbers[axis]}TS")
        return not ord(status[0]) & 0x10

    def home(self, axis, wait):
        self._link.write(f"{self._numbers[axis]}MO", f"{self._numbers[axis]}OR")
        while self.is_moving(axis):
            wait(0.01)  # Raises when the operator aborts.

    def start_move(self, axis, position):
        self._link.write(f"{self._numbers[axis]}PA{position:.6f}")

    def is_moving(self, axis):
        if self._link.query_number(f"{self._numbers[axis]}MD?") == 0:
            return True
        if code := self._link.query_number("TE?"):
            raise MotionError(f"The {axis} axis stopped with error {code:g}. Look for an obstacle.")
        return False

    def position(self, axis):
        return self._link.query_number(f"{self._numbers[axis]}TP")

    def stop(self):
        self._link.interrupt("ST")
