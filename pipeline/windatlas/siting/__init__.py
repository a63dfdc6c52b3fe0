"""Turbines, yield, cost, exclusions and ranked sites.

The names below are loaded when first used, so that reading the settings does not load SciPy and GDAL.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from windatlas.siting.assessment import assess, check
    from windatlas.siting.choice import load_turbine
    from windatlas.siting.comparison import compare_turbines
    from windatlas.siting.energy import yield_from_records, yield_from_weibull
    from windatlas.siting.household import household_study
    from windatlas.siting.household_settings import HouseholdSettings
    from windatlas.siting.library import library_turbines
    from windatlas.siting.place import site_report
    from windatlas.siting.turbine import Turbine

_MODULES = {
    "HouseholdSettings": "household_settings",
    "Turbine": "turbine",
    "assess": "assessment",
    "check": "assessment",
    "compare_turbines": "comparison",
    "household_study": "household",
    "library_turbines": "library",
    "load_turbine": "choice",
    "site_report": "place",
    "yield_from_records": "energy",
    "yield_from_weibull": "energy",
}
__all__ = [
    "HouseholdSettings",
    "Turbine",
    "assess",
    "check",
    "compare_turbines",
    "household_study",
    "library_turbines",
    "load_turbine",
    "site_report",
    "yield_from_records",
    "yield_from_weibull",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
