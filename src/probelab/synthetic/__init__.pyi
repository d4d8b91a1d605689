from .ablation import Ablation as Ablation, ablate as ablate
from .drawn_statistics import draw_statistics as draw_statistics
from .expected_waves import ExpectedWaves as ExpectedWaves, bins_in as bins_in
from .forecasts import (
    Forecast as Forecast,
    PilotForecast as PilotForecast,
    PlasmaForecast as PlasmaForecast,
)
from .prospects import Prospects as Prospects
from .scores import (
    CONVERGED_PERCENT as CONVERGED_PERCENT,
    CRITERION as CRITERION,
    band_errors as band_errors,
    coverage as coverage,
    in_bands as in_bands,
    is_accurate as is_accurate,
    match_scores as match_scores,
    median_offset_rad_m as median_offset_rad_m,
    seen_along as seen_along,
)
from .truth import (
    RANK_CLASSES as RANK_CLASSES,
    TruthDiagnostics as TruthDiagnostics,
    compare_with_truth as compare_with_truth,
    occupied_bins as occupied_bins,
    rank_classes as rank_classes,
)
from .virtual_scan import VirtualScan as VirtualScan, simulate_statistics as simulate_statistics
