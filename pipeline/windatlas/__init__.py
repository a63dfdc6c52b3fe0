"""From weather-station wind records to a wind atlas."""

__version__ = "0.1.0"
