"""What the sensors say of this vehicle and of the one ahead."""
