from .acquisition import (
    MAX_SAMPLES as MAX_SAMPLES,
    Acquisition as Acquisition,
    Channel as Channel,
    Trigger as Trigger,
)
from .analysis import (
    MAX_SEGMENT_SAMPLES as MAX_SEGMENT_SAMPLES,
    AnalysisSettings as AnalysisSettings,
    Calibration as Calibration,
)
from .drivers import DriverChoice as DriverChoice, DriverSettings as DriverSettings
from .estimators import Estimator as Estimator
from .faults import Faults as Faults
from .layout import Angle as Angle, Layout as Layout, Spacing as Spacing
from .motion import (
    AxisName as AxisName,
    Insertion as Insertion,
    KeepOut as KeepOut,
    LinearAxis as LinearAxis,
    Motion as Motion,
    RotaryAxis as RotaryAxis,
)
from .probes import Probe as Probe, Response as Response
from .root import Settings as Settings
from .section import MAX_CONFIGURATIONS as MAX_CONFIGURATIONS, Section as Section
from .simulation import (
    Plasma as Plasma,
    Simulation as Simulation,
    Thruster as Thruster,
    Waves as Waves,
)
from .toml import (
    load_settings as load_settings,
    parse_overrides as parse_overrides,
    read_text as read_text,
)
from .writing import (
    settings_text as settings_text,
    table_template as table_template,
    template as template,
)
