"""A whole run from process start, beside PyKrige; and how time and memory grow with the grid.

    python benchmarks/whole_run.py IRAN_FOLDER [peer] [growth] [network] [publishing]

The stations of ``peer`` and ``network`` are synthetic; their elevation model is the real one.
"""

import argparse
import json
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from process import iran_config, windatlas
from pykrige import OrdinaryKriging

CRS = "EPSG:32639"
#: A square of a million 1 km cells in central Iran.
BOX_M = (200_000, 3_100_000, 1_200_000, 4_100_000)
PEER_ROWS = 50


def synthetic_config(iran: Path, work: Path, count: int) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    x_m, y_m = rng.uniform(BOX_M[:2], BOX_M[2:], (count, 2)).T
    points = gpd.GeoSeries.from_xy(x_m, y_m, crs=CRS).to_crs(4326)
    wave = np.sin(x_m / 90_000) * np.cos(y_m / 130_000)
    table = {
        "station_id": np.arange(count),
        "lon": points.x,
        "lat": points.y,
        "mean_speed_ms": np.exp(1.2 + 0.3 * wave + rng.normal(0, 0.12, count)),
        "weibull_k": 1.9 + 0.2 * wave + rng.normal(0, 0.1, count),
        "calm_share": np.clip(0.2 - 0.1 * wave + rng.normal(0, 0.04, count), 0.01, 1),
    }
    pd.DataFrame(table).to_csv(work / "means.csv", index=False)
    gpd.GeoSeries([shapely.box(*BOX_M).buffer(-1)], crs=CRS).to_file(work / "box.gpkg")
    return {
        "stations": {"table": str(work / "means.csv")},
        "region": {"boundary": str(work / "box.gpkg")},
        "elevation": str((iran / "dem.tif").resolve()),
        "grid": {"crs": CRS},
        "outputs": ["rasters"],
    }


def peer(iran: Path, work: Path) -> None:
    """300 stations and a million cells, against PyKrige kriging the nine layers with their variances."""
    config = synthetic_config(iran, work, 300)
    runs = sorted((windatlas("run", config, work / "run") for _ in range(3)), key=lambda run: run.seconds)
    print(f"windatlas run, median of 3      {runs[1]}")
    print("  ", json.loads((work / "run" / "run.json").read_text(encoding="utf-8"))["timings_s"])
    stations = pd.read_csv(work / "run" / "stations.csv")
    x_m, y_m = (np.arange(low + 500.0, high, 1000) for low, high in zip(BOX_M[:2], BOX_M[2:], strict=True))
    start = time.perf_counter()
    for _, level in stations.groupby("height_m"):
        points = gpd.GeoSeries.from_xy(level["lon"], level["lat"], crs=4326).to_crs(CRS)
        for column in ("mean_speed_ms", "duration_h", "power_density_wm2"):
            model = OrdinaryKriging(points.x, points.y, level[column], variogram_model="spherical")
            for row in range(0, len(y_m), PEER_ROWS):
                model.execute("grid", x_m, y_m[row : row + PEER_ROWS], backend="vectorized")
    seconds = time.perf_counter() - start
    print(f"PyKrige, nine layers in memory  {seconds:7.1f} s: {seconds / runs[1].seconds:.1f} times as long")


def growth(iran: Path, work: Path) -> None:
    """All Iran from its records, rasters only, at three resolutions."""
    for resolution_m in (1000, 500, 250):
        config = iran_config(iran, grid={"resolution_m": resolution_m}, outputs=["rasters"])
        measured = windatlas("run", config, work / "run")
        info = json.loads((work / "run" / "run.json").read_text(encoding="utf-8"))
        cells = info["area_km2"] / resolution_m**2
        print(f"Iran at {resolution_m:4} m {measured}  {cells:5.1f} million cells", info["timings_s"])
        shutil.rmtree(work / "run")


def network(iran: Path, work: Path) -> None:
    """5,000 stations and a million cells."""
    print(f"5,000 stations {windatlas('run', synthetic_config(iran, work, 5000), work / 'run')}")


def publishing(iran: Path, work: Path) -> None:
    """Every output, in Persian, for a province and for all Iran."""
    for name, where in (("Yazd", {"name_en": "Yazd"}), ("Iran", {})):
        config = iran_config(iran, language="fa")
        config["region"]["where"] = where
        measured = windatlas("run", config, work / name)
        timings = json.loads((work / name / "run.json").read_text(encoding="utf-8"))["timings_s"]
        stages = list(timings)
        seconds = sum(timings[stage] for stage in stages[stages.index("styles") : -1])
        sizes = {
            file: round((work / name / file).stat().st_size / 1e6, 1) for file in ("map.html", "atlas.pdf")
        }
        print(f"{name}, whole run {measured}, publishing {seconds:.1f} s; MB: {sizes}\n   {timings}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peer, growth, network, publishing)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("iran", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    arguments = parser.parse_args()
    for chosen in arguments.parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[chosen](arguments.iran, Path(folder))
