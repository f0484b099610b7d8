"""What stands in for the road and the radio: simulator, relay and view."""
