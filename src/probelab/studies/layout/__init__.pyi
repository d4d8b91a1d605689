from .design import design_layout as design_layout
from .figure import design_figure as design_figure
