"""Reading station files: records, speed classes, mean speeds and station tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

from windatlas.lazy import lazy_names

if TYPE_CHECKING:
    from windatlas.records.network import map_stations, read_file
    from windatlas.records.reading import identify
    from windatlas.records.stations import read_station_table
    from windatlas.records.tabular.encoding import read_text
    from windatlas.records.tabular.sheets import read_table

__all__ = ["identify", "map_stations", "read_file", "read_station_table", "read_table", "read_text"]

# Loaded on first use, so that checking a config does not import the table libraries.
__getattr__ = lazy_names(
    __name__,
    reading=["identify"],
    network=["map_stations", "read_file"],
    stations=["read_station_table"],
    **{"tabular.sheets": ["read_table"], "tabular.encoding": ["read_text"]},
)
