from .asking import (
    Ask as Ask,
    Dial as Dial,
    Question as Question,
    ask_in_terminal as ask_in_terminal,
    drop_type_ahead as drop_type_ahead,
)
from .conformance import check_digitizer as check_digitizer, check_stage as check_stage
from .control import Control as Control
from .drivers import driver_settings as driver_settings, stage_geometry as stage_geometry
from .plugins import (
    KINDS as KINDS,
    BrokenPlugin as BrokenPlugin,
    Kind as Kind,
    Plugin as Plugin,
    installed_plugins as installed_plugins,
)
from .protocols import (
    Block as Block,
    CaptureSetup as CaptureSetup,
    Digitizer as Digitizer,
    Passive as Passive,
    Record as Record,
    Scale as Scale,
    Stage as Stage,
    Wait as Wait,
)
from .scene import Emulator as Emulator, Scene as Scene
from .station import (
    Station as Station,
    open_station as open_station,
    rescue_probes as rescue_probes,
)
