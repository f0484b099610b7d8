"""The driver adapter's node."""
