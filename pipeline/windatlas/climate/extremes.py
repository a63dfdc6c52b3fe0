"""The 50-year wind, by Gumbel's distribution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windatlas.climate.model import Rows
from windatlas.climate.uncertainty import Z_90

RETURN_YEARS = (10, 25, 50, 100)

_FEWEST_YEARS = 5
_FEWEST_MONTHS = 12
#: A year or month counts if its coverage is this share of the station's usual.
_WELL_FILLED = 0.7


class Gumbel(NamedTuple):
    """The distribution of the highest speed in a period, fitted to ``maxima`` such periods."""

    location_ms: float
    scale_ms: float
    maxima: int

    def return_speed(self, periods: float) -> tuple[float, float]:
        """The speed passed once in so many periods, and its standard error (Kite's formula), in m/s."""
        reduced = -np.log(-np.log1p(-1 / periods))
        std_ms = self.scale_ms * np.pi / np.sqrt(6)
        frequency = (reduced - np.euler_gamma) * np.sqrt(6) / np.pi
        error_ms = std_ms * np.sqrt((1 + 1.14 * frequency + 1.1 * frequency**2) / self.maxima)
        return float(self.location_ms + self.scale_ms * reduced), float(error_ms)


def fit_gumbel(maxima_ms: ArrayLike) -> Gumbel:
    """Fit two or more maxima by probability-weighted moments, which one wild year moves little."""
    ordered = np.sort(np.asarray(maxima_ms, float))
    scale_ms = (2 * np.mean(np.linspace(0, 1, ordered.size) * ordered) - ordered.mean()) / np.log(2)
    return Gumbel(float(ordered.mean() - np.euler_gamma * scale_ms), float(scale_ms), ordered.size)


def extreme_rows(yearly: Rows, monthly: Rows) -> Rows | None:
    """Return speeds from five or more yearly maxima; failing that, roughly, from twelve monthly ones."""
    for basis, rows, per_year, fewest in (
        ("years", yearly, 1, _FEWEST_YEARS),
        ("months", monthly, 12, _FEWEST_MONTHS),
    ):
        coverage = rows["coverage"]
        filled = (coverage >= _WELL_FILLED * np.median(coverage[coverage > 0])) & rows.get("annual", True)
        if np.count_nonzero(filled) >= fewest:
            fit = fit_gumbel(rows["max_speed_ms"][filled])
            speed_ms, error_ms = np.transpose([fit.return_speed(years * per_year) for years in RETURN_YEARS])
            same = {
                "basis": basis,
                "n_maxima": fit.maxima,
                "location_ms": fit.location_ms,
                "scale_ms": fit.scale_ms,
            }
            return {
                "return_years": np.array(RETURN_YEARS),
                "speed_ms": speed_ms,
                "lower_ms": np.maximum(speed_ms - Z_90 * error_ms, 0),
                "upper_ms": speed_ms + Z_90 * error_ms,
                **{name: np.full(speed_ms.size, value) for name, value in same.items()},
            }
    return None
