"""From records to station statistics.

``summarise`` does everything for the stations of a config. The formulas are plain functions on arrays, in
``weibull``, ``fitting``, ``shear``, ``density``, ``rose``, ``turbulence``, ``extremes`` and ``ratings``.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from windatlas.climate.settings import MethodSettings
from windatlas.lazy import lazy_names

if TYPE_CHECKING:
    from windatlas.climate.model import Climate
    from windatlas.climate.summary import summarise, summarise_data
    from windatlas.climate.wasp import wasp_tab

__all__ = ["Climate", "MethodSettings", "summarise", "summarise_data", "wasp_tab"]

__getattr__ = lazy_names(
    __name__, model=["Climate"], summary=["summarise", "summarise_data"], wasp=["wasp_tab"]
)
