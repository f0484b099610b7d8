"""The limits of size that many settings share, and gravity."""

MAX_DROPOUTS = 100_000
MAX_DURATION = 86_400.0
MAX_SPEED = 100.0
GRAVITY = 9.81
