from .blocking import resume_scan as resume_scan, run_scan as run_scan
from .check import (
    SetupCheck as SetupCheck,
    check_setup as check_setup,
    check_station as check_station,
)
from .engine import Scan as Scan
from .events import (
    Event as Event,
    Listener as Listener,
    Notice as Notice,
    Outcome as Outcome,
    Progress as Progress,
    State as State,
)
from .resuming import MAY_CHANGE as MAY_CHANGE
