from .design import design_layout as design_layout
from .expectation import (
    Expectation as Expectation,
    settings_of_pilot as settings_of_pilot,
    settings_to_study as settings_to_study,
)
from .figure import design_figure as design_figure
from .room import Room as Room, whole_reach as whole_reach
