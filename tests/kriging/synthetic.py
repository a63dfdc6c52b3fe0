"""Synthetic networks whose true field is known."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from windatlas.kriging import InterpolationSettings, Prior, Sites

NAMES = ("elevation", "exposure")
SLOPES = np.array([0.1, 0.3])
PRIOR = Prior(
    NAMES,
    mean=SLOPES,
    deviation=np.array([0.04, 0.08]),
    low=np.array([0.0, -2.0]),
    high=np.array([3.0, 2.5]),
    separation_km=np.array([100.0, 0.0]),
    scatter=-SLOPES,
    psill=0.03,
    nugget=0.01,
    range_km=150.0,
)


def network(count, seed=0, slopes=SLOPES, side_km=300.0):
    """Sites, and values: these slopes, an exponential field (psill 0.03, range 150 km) and nugget 0.01."""
    rng = np.random.default_rng(seed)
    xy_km = rng.uniform(0, side_km, (count, 2))
    covariates = np.column_stack([rng.uniform(0.5, 2, count), rng.uniform(-1, 1, count)])
    covariance = 0.03 * np.exp(-cdist(xy_km, xy_km) / 50) + 0.01 * np.eye(count)
    values = 1 + covariates @ slopes + np.linalg.cholesky(covariance) @ rng.normal(size=count)
    return Sites(1000 * xy_km, covariates, NAMES), values


def plane(*points_km):
    """Sites without covariates, from positions in kilometres."""
    return Sites(1000 * np.array(points_km, float))


def given(model="ordinary", **variogram):
    """Settings in float64 with a given variogram."""
    return InterpolationSettings(model=model, precision="float64", variogram=variogram)


def codes(surface):
    return [notice.code for notice in surface.notices]
