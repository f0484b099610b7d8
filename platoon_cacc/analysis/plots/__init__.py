"""The report's figures. Only this package imports matplotlib."""

from platoon_cacc.analysis.plots.canvas import figure_bytes
from platoon_cacc.analysis.plots.catalogue import Chart, charts

__all__ = ["Chart", "charts", "figure_bytes"]
