from . import style as style
from .drawing import (
    F_LABEL as F_LABEL,
    KZ_LABEL as KZ_LABEL,
    CaptionedFigure as CaptionedFigure,
    draw_nyquist as draw_nyquist,
    draw_theory as draw_theory,
    frame_dispersion as frame_dispersion,
    legend_below as legend_below,
    title as title,
    top_mhz as top_mhz,
)
from .page import Page as Page
from .run_report import write_report as write_report
from .style import (
    BLACK as BLACK,
    BLUE as BLUE,
    COLOURS as COLOURS,
    GREY as GREY,
    PAGE_IN as PAGE_IN,
    VERMILION as VERMILION,
    new_figure as new_figure,
    render as render,
    save_figure as save_figure,
)
