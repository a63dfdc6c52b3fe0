"""The table and the outlines of ranked sites."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from rasterio.windows import Window

from windatlas.layers import RunFolder
from windatlas.siting.place import nearest_station
from windatlas.siting.plan import Plan
from windatlas.siting.run_wind import assess_block
from windatlas.siting.search import Patch
from windatlas.siting.suitability import CLASSES
from windatlas.terrain.grid import Grid
from windatlas.terrain.projection import unproject, unwrap

#: The figure that each choice of ranking goes by. The cost falls as P50 rises.
RANKED_BY = {
    "p90": "energy_p90_mwh",
    "p75": "energy_p75_mwh",
    "p50": "energy_p50_mwh",
    "cost": "energy_p50_mwh",
    "energy": "energy_mwh",
    "speed": "mean_speed_ms",
}
COLUMNS = (
    *("rank", "lon", "lat", "mean_speed_ms", "capacity_factor", "energy_mwh"),
    *("energy_p50_mwh", "energy_p75_mwh", "energy_p90_mwh", "mean_speed_lower_ms", "mean_speed_upper_ms"),
    *("working_hours", "area_km2", "installable_mw", "site_energy_p50_gwh", "site_energy_p90_gwh"),
    *("cost_per_kwh", "cost_p90_per_kwh", "payback_years", "net_present_value", "suitability"),
    *("extrapolated", "extrapolated_share", "elevation_m", "subregion", "subregion_fa"),
    *("nearest_station", "nearest_station_km"),
)


def describe_sites(
    folder: RunFolder, plan: Plan, patches: list[Patch], subregions: pd.DataFrame, stations: pd.DataFrame
) -> pd.DataFrame:
    """A row for each site, best first, with its outline in degrees under ``geometry``."""
    rows = [_describe(folder, plan, patch, subregions, stations) for patch in patches]
    sites = pd.DataFrame(rows, columns=[*COLUMNS, "geometry"])
    sites = sites.sort_values(RANKED_BY[plan.settings.sites.rank_by], ascending=False, kind="stable")
    return sites.assign(rank=range(1, len(sites) + 1))


def _describe(
    folder: RunFolder, plan: Plan, patch: Patch, subregions: pd.DataFrame, stations: pd.DataFrame
) -> dict[str, Any]:
    grid, top, left = folder.grid, int(patch.rows.min()), int(patch.columns.min())
    window = Window(left, top, int(patch.columns.max()) - left + 1, int(patch.rows.max()) - top + 1)
    block = assess_block(folder, plan, window)
    inside = np.zeros_like(block.valid)
    inside[patch.rows - top, patch.columns - left] = True
    own = inside[block.valid]
    means = {name: float(f"{values[own].mean():.6g}") for name, values in block.figures.items()}
    area_km2 = len(patch.rows) * (grid.resolution_m / 1000) ** 2
    installable_mw = area_km2 * plan.settings.sites.density_mw_km2
    turbines = installable_mw * 1000 / plan.turbine.rated_kw
    best_m = _metres(grid, patch.columns[:1] + 0.5, patch.rows[:1] + 0.5)
    lon, lat = (round(degrees.item(), 6) for degrees in unproject(grid.crs, best_m))
    holding = subregions[shapely.intersects_xy(subregions.geometry.to_numpy(), *best_m[0])]
    ground_m = folder.read("elevation", window)[inside] if folder.has("elevation") else [np.nan]
    return {
        "lon": lon,
        "lat": lat,
        **means,
        "area_km2": area_km2,
        "installable_mw": installable_mw,
        "site_energy_p50_gwh": means["energy_p50_mwh"] * turbines / 1000,
        "site_energy_p90_gwh": means["energy_p90_mwh"] * turbines / 1000,
        "cost_per_kwh": float(plan.cost_per_kwh(means["energy_p50_mwh"])),
        "cost_p90_per_kwh": float(plan.cost_per_kwh(means["energy_p90_mwh"])),
        **plan.returns(means["energy_p50_mwh"], turbines),
        "suitability": CLASSES[np.sort(block.suitability[own])[(own.sum() - 1) // 2]],
        "extrapolated": not block.supported[own].all(),
        "extrapolated_share": 1 - float(block.supported[own].mean()),
        "elevation_m": float(np.round(np.mean(ground_m))),
        "subregion": next(iter(holding["name"]), ""),
        "subregion_fa": next(iter(holding["name_fa"]), ""),
        **nearest_station(stations, lon, lat),
        "geometry": _outline(grid, patch, lon),
    }


def _metres(grid: Grid, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.column_stack(
        [grid.west_m + columns * grid.resolution_m, grid.north_m - rows * grid.resolution_m]
    )


def _outline(grid: Grid, patch: Patch, around_lon: float) -> shapely.Geometry:
    def degrees(corners: np.ndarray) -> np.ndarray:
        lon, lat = unproject(grid.crs, _metres(grid, *corners.T))
        return np.column_stack([unwrap(lon, around_lon), lat]).round(7)

    cells = shapely.box(patch.columns, patch.rows, patch.columns + 1, patch.rows + 1)
    return shapely.orient_polygons(shapely.transform(shapely.union_all(cells).simplify(0), degrees))


def write_outlines(rankings: dict[str, pd.DataFrame], path: Path) -> None:
    """Write the sites of every ranking as GeoJSON."""
    features = [
        {"type": "Feature", "properties": {"ranking": name, **row}, "geometry": outline.__geo_interface__}
        for name, sites in rankings.items()
        for row, outline in zip(
            json.loads(sites[list(COLUMNS)].to_json(orient="records")), sites["geometry"], strict=True
        )
    ]
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, ensure_ascii=False), encoding="utf-8")
