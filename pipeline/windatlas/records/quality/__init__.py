"""Finding faults in a station's records, and measuring what each does to the result."""

from windatlas.records.quality.settings import QualitySettings

__all__ = ["QualitySettings"]
