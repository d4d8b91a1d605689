from .modes import Modes as Modes, true_modes as true_modes, wave_train as wave_train
from .probes import ProbePair as ProbePair
