"""What siting adds to a rasters-only run of all Iran, in time and in memory.

    python benchmarks/siting.py DATA                     # 1 km: without siting, then with it
    python benchmarks/siting.py DATA --resolution 250    # only with it, for the memory; several minutes

DATA holds iran/, with stations.csv, records_as_found/, provinces.gpkg, counties.gpkg and dem.tif.
The towns and roads of the rules are synthetic: 5,000 random points, and 1,500 lines between neighbours.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import geopandas as gpd
import numpy as np
import psutil
import shapely
import yaml
from scipy.spatial import KDTree


def siting_section(folder: Path) -> dict:
    towns = np.random.default_rng(0).uniform((44, 25), (63, 40), (5000, 2))
    _, neighbours = KDTree(towns).query(towns[:1500], k=[1, 8])
    gpd.GeoSeries(shapely.points(towns), crs=4326).to_file(folder / "towns.gpkg")
    gpd.GeoSeries(shapely.linestrings(towns[neighbours]), crs=4326).to_file(folder / "roads.gpkg")
    return {
        "turbine": "V82",
        "exclude": [{"path": "towns.gpkg", "buffer_m": 2000}],
        "near": [{"path": "roads.gpkg", "within_m": 20_000}],
        "max_slope_percent": 20,
    }


def measure(label: str, config: dict, folder: Path, out: str) -> float:
    """Run in a process of its own, print a row and return the seconds."""
    (folder / "iran.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    command = [sys.executable, "-m", "windatlas", "run", "iran.yaml", "--out", out]
    started, peak_bytes, cpu_s = time.perf_counter(), 0, 0.0
    with (folder / "log.txt").open("wb") as log:
        process = psutil.Popen(command, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak_bytes, cpu_s = max(peak_bytes, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.02)
    seconds = time.perf_counter() - started
    if process.returncode:
        sys.exit((folder / "log.txt").read_text(encoding="utf-8"))
    stages = json.loads((folder / out / "run.json").read_text(encoding="utf-8"))["timings_s"]
    print(
        f"| {label} | {seconds:.1f} | {stages.get('siting', 0):.1f} | "
        f"{cpu_s:.1f} | {peak_bytes / 1e6:,.0f} |",
        flush=True,
    )
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--resolution", type=float, default=1000)
    arguments = parser.parse_args()
    iran = arguments.data.resolve() / "iran"
    plain = {
        "stations": {"table": str(iran / "stations.csv"), "records": str(iran / "records_as_found")},
        "region": {"boundary": str(iran / "provinces.gpkg"), "subregions": str(iran / "counties.gpkg")},
        "elevation": str(iran / "dem.tif"),
        "grid": {"resolution_m": arguments.resolution},
        "outputs": ["rasters"],
    }
    print(
        f"| Iran at {arguments.resolution:g} m | Time, s | Of that siting, s | CPU, s | Peak memory, MB |"
        "\n|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        without_s = measure("Rasters only", plain, folder, "plain") if arguments.resolution >= 1000 else None
        with_s = measure("With siting", plain | {"siting": siting_section(folder)}, folder, "sited")
    if without_s:
        print(f"\nSiting adds {100 * (with_s / without_s - 1):.0f} %.")


if __name__ == "__main__":
    main()
