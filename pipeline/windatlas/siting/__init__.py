"""Turbines, yield, cost, exclusions and ranked sites.

The names below are loaded when first used, so that reading the settings does not load SciPy and GDAL.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from windatlas.lazy import lazy_names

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

__getattr__ = lazy_names(
    __name__,
    assessment=["assess", "check"],
    choice=["load_turbine"],
    comparison=["compare_turbines"],
    energy=["yield_from_records", "yield_from_weibull"],
    household=["household_study"],
    household_settings=["HouseholdSettings"],
    library=["library_turbines"],
    place=["site_report"],
    turbine=["Turbine"],
)
