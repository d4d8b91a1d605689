from .analyzer import (
    Analyzer as Analyzer,
    captures_of as captures_of,
    clipping_warning as clipping_warning,
)
from .executors import (
    as_finished as as_finished,
    open_executor as open_executor,
    run_jobs as run_jobs,
)
from .reprocess import analyze as analyze, analyze_many as analyze_many
from .results import (
    Result as Result,
    SavedAnalysis as SavedAnalysis,
    saved_analyses as saved_analyses,
)
from .run_overview import overview as overview
