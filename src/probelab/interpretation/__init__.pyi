from .channels import ChannelRatio as ChannelRatio, channel_ratio as channel_ratio
from .curves import Curves as Curves, curves_of as curves_of, rms_of as rms_of
from .cycle import (
    SWINGING as SWINGING,
    Breathing as Breathing,
    Swing as Swing,
    breathing_of as breathing_of,
)
from .estimates import Parameter as Parameter, estimate_text as estimate_text
from .phases import (
    SlowSignal as SlowSignal,
    cycle_frequency_hz as cycle_frequency_hz,
    segments_in_part as segments_in_part,
    spectrum_moves as spectrum_moves,
)
from .plasma_fit import (
    PlasmaFit as PlasmaFit,
    fit_relations as fit_relations,
    held_values as held_values,
)
from .relations import LABELS as LABELS
from .tips import tip_limit_rad_m as tip_limit_rad_m, tip_warnings as tip_warnings
