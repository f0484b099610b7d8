"""Figures. A run's are described as data, which the report and matplotlib both draw.

Only this package imports matplotlib, and describing a figure does not.
"""

from platoon_cacc.analysis.plots.catalogue import charts
from platoon_cacc.analysis.plots.panel import Chart

__all__ = ["Chart", "charts"]
