"""What drives a car: the law, its supervisor and their settings."""
