"""Synthetic stations for the tests."""

from __future__ import annotations

import numpy as np
import pandas as pd
import polars as pl
from scipy.signal import lfilter
from scipy.special import log_ndtr

from windatlas.climate import MethodSettings, summarise_data
from windatlas.records.model import Records, Station
from windatlas.records.quality import QualitySettings

YEAR = 365 * 24


def times(count, step_minutes=60, start="2001-01-01"):
    return np.datetime64(start, "us") + np.arange(count) * np.timedelta64(step_minutes, "m")


def hours_of(time):
    return time.astype("datetime64[h]").astype(int) % 24


def months_of(time):
    return time.astype("datetime64[M]").astype(int) % 12 + 1


def persistent_noise(count, memory, seed=0):
    """Standard normal values whose correlation with the last is ``memory``."""
    noise = np.random.default_rng(seed).standard_normal(count)
    noise[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise)


def wind(count, k=2.0, c=6.0, memory=0.8, seed=0):
    """Weibull speeds, each resembling the last."""
    return c * (-log_ndtr(persistent_noise(count, memory, seed))) ** (1 / k)


def quantiles(count, k, c):
    return c * (-np.log1p(-(np.arange(count) + 0.5) / count)) ** (1 / k)


def records(speed_ms, time=None, *, station=None, height_m=10.0, columns=None, **facts):
    speed_ms = np.asarray(speed_ms, float)
    values = {"direction_deg": np.nan, "height_m": height_m, "speed_ms": speed_ms, **(columns or {})}
    table = pl.DataFrame(
        {
            name: np.broadcast_to(np.asarray(value, float), speed_ms.shape).copy()
            for name, value in values.items()
        }
    ).fill_nan(None)
    time = times(speed_ms.size) if time is None else time
    table = table.with_columns(time=pl.Series(time.astype("datetime64[us]")))
    return Records(station=station or Station("A", elevation_m=0.0), table=table, **facts)


def mast(speeds_by_height, time=None):
    parts = [records(speed, time, height_m=height) for height, speed in speeds_by_height.items()]
    return Records(station=parts[0].station, table=pl.concat([part.table for part in parts]))


def summary(*data, methods=None, quality=None, **options):
    return summarise_data(data, MethodSettings(**methods or {}), QualitySettings(**quality or {}), **options)


def row(*data, **options) -> pd.Series:
    """The first station row."""
    return summary(*data, **options).tables["stations"].iloc[0]


def findings(*data, **options) -> pd.DataFrame:
    return summary(*data, **options).tables["quality"].set_index("check")


def codes(climate):
    return [notice.code for notice in climate.notices]
