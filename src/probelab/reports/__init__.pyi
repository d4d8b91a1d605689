from . import style as style
from .drawing import (
    F_LABEL as F_LABEL,
    KZ_LABEL as KZ_LABEL,
    CaptionedFigure as CaptionedFigure,
    draw_nyquist as draw_nyquist,
    draw_theory as draw_theory,
    fitted_legend as fitted_legend,
    frame_dispersion as frame_dispersion,
    head as head,
    legend_below as legend_below,
    literal as literal,
    title as title,
    top_mhz as top_mhz,
)
from .figures import dispersion as dispersion
from .notebook import draw_result as draw_result, summary_html as summary_html
from .page import Page as Page
from .plot import (
    Axis as Axis,
    Look as Look,
    Pane as Pane,
    Plot as Plot,
    Ramp as Ramp,
    Stroke as Stroke,
)
from .redrawing import redrawn as redrawn
from .run_report import (
    page_path as page_path,
    require_formats as require_formats,
    save_page as save_page,
    write_report as write_report,
)
from .style import (
    BLACK as BLACK,
    BLUE as BLUE,
    COLOURS as COLOURS,
    GREY as GREY,
    VERMILION as VERMILION,
    new_figure as new_figure,
    render as render,
    save_figure as save_figure,
)
from .units import (
    Unit as Unit,
    named_values as named_values,
    unit_for as unit_for,
    value_text as value_text,
)
from .view import (
    COLUMN_IN as COLUMN_IN,
    PAGE_IN as PAGE_IN,
    View as View,
    panel_shares as panel_shares,
)
