from .budget import (
    BYTES_PER_SAMPLE as BYTES_PER_SAMPLE,
    Step as Step,
    confirming_dwell_s as confirming_dwell_s,
    first_dwell_s as first_dwell_s,
    objection_to_visit as objection_to_visit,
    steps_of as steps_of,
)
from .ordering import travel_times_s as travel_times_s
from .plan import (
    Estimate as Estimate,
    estimate as estimate,
    layout_positions as layout_positions,
    plan_of as plan_of,
    region_warnings as region_warnings,
    require_bands as require_bands,
    require_feasible as require_feasible,
)
from .region import Region as Region, baselines_at as baselines_at
