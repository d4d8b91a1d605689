from . import window as window
from .averaging import VARIANCE_FLOOR as VARIANCE_FLOOR, measure as measure
from .beall import BeallMap as BeallMap, beall_map as beall_map, folded_rad_m as folded_rad_m
from .calibration import calibrated as calibrated
from .chain import Coherences as Coherences, strong_common_signal as strong_common_signal
from .crosstalk import crosstalk_of as crosstalk_of, share_of as share_of
from .segments import Capture as Capture, Segmenting as Segmenting, nearest_bins as nearest_bins
from .statistics import Statistics as Statistics, wrap as wrap
