"""Station climate, terrain and kriging together: the wind rasters and their bounds."""

from __future__ import annotations

from typing import TYPE_CHECKING

from windatlas.layers.names import UNITS, VARIABLES, layer_name
from windatlas.lazy import lazy_names

if TYPE_CHECKING:
    from windatlas.layers.folder import CellWind, RunFolder, wind_at
    from windatlas.layers.model import WindModel, fit_wind

__all__ = ["UNITS", "VARIABLES", "CellWind", "RunFolder", "WindModel", "fit_wind", "layer_name", "wind_at"]
__getattr__ = lazy_names(
    __name__, folder=("CellWind", "RunFolder", "wind_at"), model=("WindModel", "fit_wind")
)
