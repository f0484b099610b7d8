"""Thin nodes, the driver adapter, the recorder and the description of the graph."""
