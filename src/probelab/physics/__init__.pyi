from .circuits import tip_gain as tip_gain
from .dispersion import ion_acoustic_roots as ion_acoustic_roots
from .modes import Modes as Modes, true_modes as true_modes, wave_train as wave_train
from .outline import EdiOutline as EdiOutline
from .plasma import Scales as Scales
from .probes import ProbePair as ProbePair
