from .analysis import Status as Status
from .campaigns import (
    Comparison as Comparison,
    compare_runs as compare_runs,
    list_runs as list_runs,
    run_campaign as run_campaign,
    write_comparison as write_comparison,
)
from .common import ProbelabError as ProbelabError, __version__ as __version__
from .importing import import_manifest as import_manifest
from .importing.recordings import read_recording as read_recording
from .processing import (
    Result as Result,
    add_note as add_note,
    analyze as analyze,
    analyze_arrays as analyze_arrays,
    analyze_breathing as analyze_breathing,
    analyze_many as analyze_many,
    calibrate_channels as calibrate_channels,
    fit_plasma as fit_plasma,
    load_result as load_result,
    read_notes as read_notes,
)
from .reports import write_report as write_report
from .scan import (
    Outcome as Outcome,
    check_setup as check_setup,
    extend_scan as extend_scan,
    resume_scan as resume_scan,
    run_scan as run_scan,
)
from .settings import Settings as Settings, load_settings as load_settings
from .storage import Run as Run, save_settings as save_settings, verify_run as verify_run
from .studies.dwell import plan_dwell as plan_dwell
from .studies.layout import design_layout as design_layout
from .studies.paper import reproduce_paper as reproduce_paper
