"""Timing a whole command, with the peak memory of all its processes together."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
import yaml


@dataclass(frozen=True)
class Measured:
    """What a command took."""

    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:7.1f} s {self.megabytes:7,.0f} MB"


def measure(*arguments: object, env: Mapping[str, str] | None = None, kill_when: Any = None) -> Measured:
    """Run Python with these arguments. If ``kill_when()`` turns true, its processes are killed."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, env=os.environ | dict(env or {}), stdout=log, stderr=log)
        while True:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                if kill_when and kill_when():
                    for member in family:
                        member.kill()
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                code = process.wait(0.1)
                break
        if code and not kill_when:
            log.seek(0)
            sys.exit(log.read().decode(errors="replace"))
    return Measured(time.perf_counter() - start, peak / 2**20)


def windatlas(command: str, config: Mapping[str, Any], out: Path, *flags: object, **options: Any) -> Measured:
    """Run a windatlas command on a config, which is written beside ``out``."""
    file = out.with_name(f"{out.name}.yaml")
    file.write_text(yaml.safe_dump(dict(config), allow_unicode=True), encoding="utf-8")
    return measure("-m", "windatlas", command, file, "--out", out, *flags, **options)


def iran_config(folder: Path, **changes: Any) -> dict[str, Any]:
    """The config of all Iran, from a folder of records, provinces, counties and an elevation model."""
    folder = folder.resolve()
    return {
        "stations": {
            "table": str(folder / "stations_as_found.csv"),
            "records": str(folder / "records_as_found"),
        },
        "region": {"boundary": str(folder / "provinces.gpkg"), "subregions": str(folder / "counties.gpkg")},
        "elevation": str(folder / "dem.tif"),
    } | changes
