"""The HTML report and the exported tables."""
