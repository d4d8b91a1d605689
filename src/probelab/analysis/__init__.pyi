from .columns import column as column
from .inversion import invert as invert
from .tables import (
    Advice as Advice,
    Band as Band,
    Convergence as Convergence,
    FittedCalibration as FittedCalibration,
    HeatMap as HeatMap,
    Inversion as Inversion,
    MeasuringChain as MeasuringChain,
    Points as Points,
    Rivalries as Rivalries,
    Status as Status,
    UnfoldedSpectrum as UnfoldedSpectrum,
    Verdict as Verdict,
)
from .warm_up import compile_kernels as compile_kernels
