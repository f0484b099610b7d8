"""Run records, bag reading, metrics, plots and the report."""
