from .capturer import (
    Capturer as Capturer,
    HeldCapture as HeldCapture,
    preview_setup as preview_setup,
)
from .dwell import (
    captures_for as captures_for,
    coercions as coercions,
    requested_setup as requested_setup,
)
from .ranging import Preview as Preview, count_clipped as count_clipped
