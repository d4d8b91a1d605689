from .blocking import extend_scan as extend_scan, resume_scan as resume_scan, run_scan as run_scan
from .check import (
    SetupCheck as SetupCheck,
    check_plan as check_plan,
    check_setup as check_setup,
    check_station as check_station,
    require_band_in_reach as require_band_in_reach,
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
from .exercise import (
    Finding as Finding,
    exercise_digitizer as exercise_digitizer,
    exercise_stage as exercise_stage,
    planned_moves as planned_moves,
    transcript_to as transcript_to,
)
from .resuming import MAY_CHANGE as MAY_CHANGE
