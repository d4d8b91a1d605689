from .evidence import Evidence as Evidence, peaks_of_bin as peaks_of_bin
from .self_calibration import ChainFault as ChainFault
from .table import Branches as Branches, mean_power as mean_power
