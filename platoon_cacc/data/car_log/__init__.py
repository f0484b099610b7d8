"""One vehicle's command and sensors, from a bag, a table, or a folder with a table per topic."""

from platoon_cacc.data.car_log.channels import CarLog, Series, Wanted

__all__ = ["CarLog", "Series", "Wanted"]
