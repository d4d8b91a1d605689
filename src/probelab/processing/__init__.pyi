from .analyzer import Analyzer as Analyzer
from .breathing import analyze_breathing as analyze_breathing
from .calibrating import calibrate_channels as calibrate_channels
from .executors import (
    as_finished as as_finished,
    open_executor as open_executor,
    run_jobs as run_jobs,
)
from .exports import (
    Variable as Variable,
    column_names as column_names,
    columns_of as columns_of,
    write_csv as write_csv,
    write_netcdf as write_netcdf,
)
from .fitting import MAX_CELLS as MAX_CELLS
from .loading import load_result as load_result, present_result as present_result
from .notes import Note as Note, add_note as add_note, read_notes as read_notes
from .plasma import fit_plasma as fit_plasma
from .reduction import captures_of as captures_of, clipping_warning as clipping_warning
from .reprocess import (
    analyze as analyze,
    analyze_arrays as analyze_arrays,
    analyze_many as analyze_many,
)
from .results import (
    Result as Result,
    SavedAnalysis as SavedAnalysis,
    labelled as labelled,
    saved_analyses as saved_analyses,
)
from .run_overview import overview as overview
