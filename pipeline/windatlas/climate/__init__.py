"""From records to station statistics.

``summarise`` does everything for the stations of a config. The formulas are plain functions on arrays, in
``weibull``, ``fitting``, ``shear``, ``density``, ``rose``, ``turbulence``, ``extremes`` and ``ratings``.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from windatlas.climate.settings import MethodSettings

if TYPE_CHECKING:
    from windatlas.climate.model import Climate
    from windatlas.climate.summary import summarise, summarise_data
    from windatlas.climate.wasp import wasp_tab

__all__ = ["Climate", "MethodSettings", "summarise", "summarise_data", "wasp_tab"]

# Reading a config needs only the settings, so the rest is imported on first use.
_MODULES = {"Climate": "model", "summarise": "summary", "summarise_data": "summary", "wasp_tab": "wasp"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
