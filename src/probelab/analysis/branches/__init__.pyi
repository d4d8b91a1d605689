from .closeup import peaks_of_bin as peaks_of_bin
from .evidence import Evidence as Evidence
from .table import Branches as Branches
