"""The beacons: which are accepted, and whether they are trusted."""
