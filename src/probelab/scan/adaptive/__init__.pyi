from .extension import (
    Extension as Extension,
    plan_extension as plan_extension,
    require_extendable as require_extendable,
    suggested_count as suggested_count,
)
from .policy import AdaptivePolicy as AdaptivePolicy
