"""Reading station files: records, speed classes, mean speeds and station tables."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from windatlas.records.network import map_stations, read_file
    from windatlas.records.reading import identify
    from windatlas.records.stations import read_station_table
    from windatlas.records.tabular.encoding import read_text
    from windatlas.records.tabular.sheets import read_table

__all__ = ["identify", "map_stations", "read_file", "read_station_table", "read_table", "read_text"]

# Loaded on first use, so that checking a config does not import the table libraries.
_HOMES = {
    "identify": "reading",
    "map_stations": "network",
    "read_file": "network",
    "read_station_table": "stations",
    "read_table": "tabular.sheets",
    "read_text": "tabular.encoding",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
