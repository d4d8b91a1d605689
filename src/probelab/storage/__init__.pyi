from . import durable as durable
from .description import (
    FORMAT_VERSION as FORMAT_VERSION,
    Description as Description,
    now as now,
    reading as reading,
)
from .durable import unused_path as unused_path, writing as writing
from .extension import Dwells as Dwells
from .layout_table import read_layout as read_layout, write_layout as write_layout
from .run import (
    DWELL_TOLERANCE as DWELL_TOLERANCE,
    INDEX as INDEX,
    RESULTS as RESULTS,
    Run as Run,
    RunState as RunState,
    export_path as export_path,
    spare_run_files as spare_run_files,
)
from .run_writer import (
    RunWriter as RunWriter,
    dated_folder as dated_folder,
    free_bytes as free_bytes,
    require_space as require_space,
    require_unused as require_unused,
)
from .settings_file import save_settings as save_settings
from .typed_table import Row as Row, read_rows as read_rows, write_rows as write_rows
from .verification import verify_run as verify_run
from .visit import (
    BLOCK_SAMPLES as BLOCK_SAMPLES,
    SAME_RATE as SAME_RATE,
    UnsavedVisit as UnsavedVisit,
    Visit as Visit,
    VisitHeader as VisitHeader,
)
from .visit_writer import VisitWriter as VisitWriter
