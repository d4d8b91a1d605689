from .arrays import Array as Array
from .encodings import (
    decode as decode,
    encoding_of as encoding_of,
    marked_encoding as marked_encoding,
)
from .errors import (
    AbortedError as AbortedError,
    AnalysisError as AnalysisError,
    FileFormatError as FileFormatError,
    InstrumentError as InstrumentError,
    MotionError as MotionError,
    PassingFaultError as PassingFaultError,
    ProbelabError as ProbelabError,
    RunError as RunError,
    SettingsError as SettingsError,
    UnsafeMoveError as UnsafeMoveError,
)
from .folders import state_folder as state_folder
from .keywords import spelled_out as spelled_out
from .positions import (
    Configuration as Configuration,
    Position as Position,
    baselines_of as baselines_of,
)
from .progress import OnProgress as OnProgress, part_of as part_of, quietly as quietly
from .signals import (
    aborting_on_signals as aborting_on_signals,
    ending_signals as ending_signals,
    interruptible as interruptible,
    unsuspended as unsuspended,
)
from .version import __version__ as __version__
from .wording import (
    counted as counted,
    duration as duration,
    frequency_unit as frequency_unit,
    listed as listed,
    scaled as scaled,
)
