"""Reading, checking and summarising a network's records, beside pandas only reading them.

    python benchmarks/records.py FOLDER

FOLDER holds ``stations_as_found.csv`` and ``records_as_found/``: Meteomanz exports, one file a station, with
the columns ``Date`` (day first) and ``UTC time`` (``03Z``). Each job runs in a fresh process, and its time
leaves out the imports. The larger network is the same files under ten ids each.
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil

COPIES = 10
MEAN_ONLY_STATIONS = 5000


def pandas_job(folder: Path) -> Callable[[], int]:
    import pandas as pd

    def read(path: Path) -> int:
        table = pd.read_csv(path, low_memory=False)
        hours = pd.to_numeric(table["UTC time"].str[:2], errors="coerce")
        table["time"] = pd.to_datetime(table["Date"], format="%d/%m/%Y") + pd.to_timedelta(hours, unit="h")
        return len(table)

    return lambda: sum(map(read, sorted((folder / "records_as_found").iterdir())))


def windatlas_job(folder: Path) -> Callable[[], int]:
    from windatlas.climate import summarise
    from windatlas.records import map_stations  # noqa: F401  (imported now, so that it is not timed)
    from windatlas.records.settings import StationSettings

    records = folder / "records_as_found"
    stations = StationSettings(table=folder / "stations_as_found.csv", records=[records] * records.exists())

    def run() -> int:
        rows = summarise(stations, heights_m=[10, 50, 100]).tables["stations"].query("measured")
        return int(rows["n_read"].fillna(1).sum())

    return run


JOBS = {"pandas": pandas_job, "windatlas": windatlas_job}


def measure(job: str, folder: Path) -> dict[str, float]:
    """Run a job in its own process: its rows, wall and CPU seconds, and peak memory."""
    child = psutil.Popen([sys.executable, __file__, str(folder), "--job", job], stdout=subprocess.PIPE)
    peak = 0
    while child.poll() is None:
        try:
            peak = max(peak, child.memory_info().rss)
        except psutil.Error:
            break
        time.sleep(0.05)
    return {**json.loads(child.communicate()[0]), "peak_mb": peak / 1e6}


def write_copies(folder: Path, target: Path) -> None:
    """Files under new ids, and a station table that knows them by those ids only."""
    import pandas as pd

    from windatlas.records import read_station_table

    (target / "records_as_found").mkdir(parents=True)
    stations = {
        station.station_id: station for station in read_station_table(folder / "stations_as_found.csv")
    }
    rows = []
    for path in (folder / "records_as_found").iterdir():
        station = stations[path.name.split(".")[0]]
        for copy in range(1, COPIES + 1):
            shutil.copyfile(path, target / "records_as_found" / f"{copy}{path.name}")
            rows.append(
                (f"{copy}{station.station_id}", station.lon + copy / 50, station.lat, station.elevation_m)
            )
    table = pd.DataFrame(rows, columns=["station_id", "lon", "lat", "elevation_m"])
    table.to_csv(target / "stations_as_found.csv", index=False)


def write_means(target: Path) -> None:
    """A synthetic table of stations that have only a mean speed."""
    target.mkdir()
    lines = [
        f"S{n},{45 + n % 100 / 10},{28 + n // 100 / 10},{n % 2000},{2 + n % 37 / 10}"
        for n in range(MEAN_ONLY_STATIONS)
    ]
    header = "station_id,lon,lat,elevation_m,mean_speed_ms"
    (target / "stations_as_found.csv").write_text("\n".join([header, *lines]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=5, help="of each job; the median counts")
    parser.add_argument("--job", choices=JOBS, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.job:
        run = JOBS[args.job](args.folder)
        wall, cpu = time.perf_counter(), time.process_time()
        rows = run()
        print(
            json.dumps(
                {"rows": rows, "wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}
            )
        )
        return

    with tempfile.TemporaryDirectory() as scratch:
        copies, means_only = Path(scratch, "copies"), Path(scratch, "means")
        write_copies(args.folder, copies)
        write_means(means_only)
        # The jobs take turns, so that a machine whose speed drifts treats them alike.
        jobs = [("pandas", args.folder), *(("windatlas", one) for one in (args.folder, copies, means_only))]
        turns = [[measure(*job) for job in jobs] for _ in range(args.repeats)]
    peer, ours, larger, means = (
        sorted(runs, key=lambda one: one["wall_s"])[len(runs) // 2] for runs in zip(*turns, strict=True)
    )
    print(f"{'':44}{'rows':>12}{'wall s':>9}{'CPU s':>9}{'peak MB':>9}")
    for name, one in {
        "pandas: read, parse times": peer,
        "windatlas: read, check, summarise": ours,
        f"windatlas: {COPIES} times the stations": larger,
        f"windatlas: {MEAN_ONLY_STATIONS} synthetic mean-only stations": means,
    }.items():
        print(f"{name:44}{one['rows']:12,}{one['wall_s']:9.2f}{one['cpu_s']:9.2f}{one['peak_mb']:9.0f}")
    print(f"Time against pandas: {ours['wall_s'] / peer['wall_s']:.2f} (target: 0.6 at most)")
    growth = larger["wall_s"] / ours["wall_s"]
    print(f"{COPIES} times the stations: {growth:.1f} times as long (target: {COPIES} at most)")


if __name__ == "__main__":
    main()
