"""Faults that simulated and emulated instruments inject."""

from typing import Annotated

from pydantic import Field

from probelab.settings.section import Section

Chance = Annotated[float, Field(ge=0, le=1)]


class Faults(Section):
    """Chances of a fault in each download, move or arming, drawn from the simulation's seed."""

    timeout: Chance = Field(0.0, description="A download or a move gets no reply.")
    dropped_connection: Chance = Field(0.0, description="The instrument hangs up in mid-reply.")
    short_reply: Chance = Field(0.0, description="A reply is cut off.")
    late_reply: Chance = Field(0.0, description="A reply comes after its deadline.")
    missed_trigger: Chance = Field(0.0, description="An armed digitizer never triggers.")
    stall: Chance = Field(0.0, description="A motor stops part of the way.")
    fail_after_captures: int | None = Field(
        None, ge=0, description="The digitizer fails for good after this many captures."
    )
