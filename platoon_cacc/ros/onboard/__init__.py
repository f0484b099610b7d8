"""The nodes that ride in a vehicle."""
