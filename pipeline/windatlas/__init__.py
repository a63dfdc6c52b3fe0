"""From weather-station wind records to a wind atlas.

::

    import windatlas

    atlas = windatlas.make_atlas("configs/demo.yaml", "outputs/demo")
    atlas.stations.head()
    atlas.rasters["speed_50m"]
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from windatlas.errors import InputError, Notice, WindAtlasError
from windatlas.lazy import lazy_names

if TYPE_CHECKING:
    from windatlas.batch import run_batch
    from windatlas.config import Config, load_config
    from windatlas.run import Atlas, make_atlas
    from windatlas.station import StationResults, analyse_stations

__version__ = "0.1.0"
__all__ = [
    "Atlas",
    "Config",
    "InputError",
    "Notice",
    "StationResults",
    "WindAtlasError",
    "analyse_stations",
    "load_config",
    "make_atlas",
    "run_batch",
]
__getattr__ = lazy_names(
    __name__,
    run=("Atlas", "make_atlas"),
    config=("Config", "load_config"),
    batch=("run_batch",),
    station=("StationResults", "analyse_stations"),
)
