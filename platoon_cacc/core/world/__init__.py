"""What a simulation puts around the controllers: plant, sensors, link, leader and strangers."""
