"""What the checks find in a network, and how well the two corrections recover data hidden from them.

    python benchmarks/station_corrections.py FOLDER [--second OTHER]

FOLDER is as for ``records.py``, and also holds ``means.csv`` with each station's plain mean speed.
OTHER holds a second network, as ``observations.parquet`` with the station table ``means.csv``.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from windatlas.climate import MethodSettings, summarise_data
from windatlas.records import map_stations
from windatlas.records.model import Records
from windatlas.records.settings import StationSettings

FOLDS = 5
TIME = pl.col("time")


def only(records: Records, rows: pl.Expr) -> Records:
    return replace(records, table=records.table.filter(rows))


def station_rows(network: list[Records], **methods: str) -> pd.DataFrame:
    return summarise_data(network, MethodSettings(**methods)).tables["stations"].set_index("station_id")


def report(title: str, rows: pd.DataFrame, truth_ms: pd.Series) -> None:
    after = rows["mean_speed_ms"] / truth_ms[rows.index]
    before = after / rows["correction"]
    inside = truth_ms[rows.index].between(rows["mean_lower_ms"], rows["mean_upper_ms"]).mean()
    errors = " -> ".join(f"{np.sqrt(np.mean((ratio - 1) ** 2)):.1%}" for ratio in (before, after))
    print(f"{title}: {len(rows)} stations, RMS error {errors}, {inside:.0%} inside the 90 % interval")


def hide_nights(network: list[Records], whole: pd.DataFrame) -> None:
    """Keep 03 to 15 UTC at a fifth of the stations at a time."""
    parts = []
    for fold in range(FOLDS):
        cut = [
            only(one, TIME.dt.hour().is_between(3, 15)) if n % FOLDS == fold else one
            for n, one in enumerate(network)
        ]
        parts.append(station_rows(cut).iloc[fold::FOLDS])
    rows = pd.concat(parts).drop(whole.index[whole["daytime_only"]])
    report("Nights hidden", rows, whole["mean_speed_ms"])


def hide_years(network: list[Records]) -> None:
    """Keep half of 2020 at each station, and recover 2017 to 2023 from its nearest neighbour."""
    recent = [only(one, TIME.dt.year().is_between(2017, 2023)) for one in network]
    recent = [one for one in recent if one.table.height > 15_000]
    whole = station_rows(recent)
    places = (whole["lon"] * np.cos(np.radians(whole["lat"].mean())) + 1j * whole["lat"]).to_numpy()
    parts = []
    for one, place in zip(recent, places, strict=True):
        reference = recent[np.argsort(np.abs(places - place))[1]]
        short = only(one, (TIME.dt.year() == 2020) & (TIME.dt.month() <= 6))
        parts.append(
            station_rows([short, reference], reference_station=reference.station.station_id).iloc[:1]
        )
    rows = pd.concat(parts)
    report("All but six months hidden", rows[rows["correction"] != 1], whole["mean_speed_ms"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--second", type=Path)
    args = parser.parse_args()
    folder = args.folder
    settings = StationSettings(table=folder / "stations_as_found.csv", records=[folder / "records_as_found"])
    network, _ = map_stations(settings, lambda data: data, need_position=True)
    tables = summarise_data(network).tables
    found = tables["quality"].groupby(["check", "action"])
    figures = {"stations": ("station_id", "nunique"), "records": ("count", "sum")}
    print(found.agg(**figures, median_power_change=("power_density_change_percent", "median")).round(1))
    whole = tables["stations"].set_index("station_id")
    plain_ms = pd.read_csv(folder / "means.csv", dtype={"station_id": str}, index_col="station_id")[
        "mean_speed_ms"
    ]
    difference = (whole["mean_speed_ms"] / plain_ms - 1).abs().median()
    print(f"Median difference from the plain means: {difference:.2%}")
    hide_nights(network, whole)
    hide_years(network)
    if args.second:
        print(f"In {args.second.name}:")
        settings = StationSettings(
            table=args.second / "means.csv", records=[args.second / "observations.parquet"]
        )
        network, _ = map_stations(settings, lambda data: data, need_position=True)
        hide_nights(network, station_rows(network))
        hide_years(network)


if __name__ == "__main__":
    main()
