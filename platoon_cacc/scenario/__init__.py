"""Our own files: scenarios, gains and drivers."""
