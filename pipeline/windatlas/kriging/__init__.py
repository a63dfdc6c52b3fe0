"""Interpolation between stations: variogram, model choice, engines and validation. It knows nothing of wind."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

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

_MODULES = ("settings", "sites", "variogram", "surface", "fitting", "masts", "validation")


def __getattr__(name: str) -> Any:
    """Import on first use, so that reading a config does not load SciPy."""
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
