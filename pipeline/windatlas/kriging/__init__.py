"""Interpolation between stations: variogram, model choice, engines, validation. It knows nothing of wind."""

from __future__ import annotations

from typing import TYPE_CHECKING

from windatlas.lazy import lazy_names

if TYPE_CHECKING:
    from windatlas.kriging.fitting import fit, fit_trend
    from windatlas.kriging.masts import suggest_sites
    from windatlas.kriging.settings import InterpolationSettings
    from windatlas.kriging.sites import Prior, Sites
    from windatlas.kriging.surface import Surface, predict_block
    from windatlas.kriging.validation import Comparison, compare, empirical_variogram
    from windatlas.kriging.variogram import Variogram

__all__ = [
    "Comparison",
    "InterpolationSettings",
    "Prior",
    "Sites",
    "Surface",
    "Variogram",
    "compare",
    "empirical_variogram",
    "fit",
    "fit_trend",
    "predict_block",
    "suggest_sites",
]

__getattr__ = lazy_names(
    __name__,
    fitting=["fit", "fit_trend"],
    masts=["suggest_sites"],
    settings=["InterpolationSettings"],
    sites=["Prior", "Sites"],
    surface=["Surface", "predict_block"],
    validation=["Comparison", "compare", "empirical_variogram"],
    variogram=["Variogram"],
)
