"""Recognising records, speed classes and the station table that goes with them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from windatlas import records
from windatlas.errors import InputError, Notice, listed
from windatlas.records.model import Records, Station
from windatlas.starter.files import Ledger, grouped
from windatlas.text import fold
from windatlas.workers import Progress, map_threads

_Span = tuple[dt.datetime, dt.datetime]
_ALWAYS: _Span = (dt.datetime.min, dt.datetime.max)


@dataclass(frozen=True)
class _Series:
    """One station in one file."""

    file: Path
    station: Station
    span: _Span
    rows: int

    @property
    def keys(self) -> set[str]:
        """What may join it to a row of a station table."""
        return _keys(self.station) | {_key(self.file.name.partition(".")[0])}


@dataclass
class Wind:
    """The station files that were taken."""

    table: Path | None = None
    records: list[Path] = field(default_factory=list)
    classes: list[Path] = field(default_factory=list)
    placed: list[Station] = field(default_factory=list)
    unplaced: list[Station] = field(default_factory=list)


def find_wind(paths: Sequence[Path], ledger: Ledger, progress: Progress) -> tuple[Wind, list[Path]]:
    """The station files among ``paths``, and the paths that are something else."""
    kinds = dict(zip(paths, map_threads(records.identify, paths), strict=True))
    data_files = [path for path in paths if kinds[path] in ("records", "classes")]
    series, errors = _read_all(data_files, progress)
    series = _without_copies(series, ledger)
    tables = _read_tables([path for path in paths if kinds[path] in ("stations", "means")], ledger)
    means = [path for path in tables if kinds[path] == "means"]

    def preference(path: Path) -> tuple[int, bool, int, int]:
        known = {key for station in tables[path] for key in _keys(station)}
        served = sum(bool(one.keys & known) for one in series) if series else len(tables[path])
        return served, kinds[path] == "stations", -len(path.parts), -len(path.name)

    wind = Wind(max(tables if series or not means else means, key=preference, default=None))
    _place(series, tables[wind.table] if wind.table else [], wind)
    if series and wind.table and not preference(wind.table)[0]:
        wind.table = None
    used = list(dict.fromkeys(one.file for one in series))
    if means and not wind.placed:
        for path in used:
            ledger.leave(path, "no table gives the positions of these stations")
        used, table = [], max(means, key=lambda path: (len(tables[path]), -len(str(path))))
        wind = Wind(table, placed=tables[table])
    elif errors and not series:
        # A key in the config can cure most of these, so they are listed there.
        used, wind.placed = list(errors), tables[wind.table] if wind.table else []
    for path in errors.keys() - used:
        ledger.leave(path, "cannot be read as it is")
    if errors:
        text = f"Files that cannot be read as they are: {len(errors)}. {next(iter(errors.values()))}"
        ledger.notices.append(Notice("init_unreadable", text))
    wind.records, wind.classes = ([p for p in used if kinds[p] == kind] for kind in ("records", "classes"))
    if not used and wind.table not in means:
        wind = Wind()
    _account(wind, tables, means, ledger)
    return wind, [path for path in paths if kinds[path] is None]


def _key(text: str) -> str:
    return fold(text).lstrip("0") or text


def _keys(station: Station) -> set[str]:
    return {_key(text) for text in (station.station_id, station.name, station.name_fa) if text}


def _read_all(paths: Sequence[Path], progress: Progress) -> tuple[list[_Series], dict[Path, InputError]]:
    series, errors = [], {}
    for done, (path, result) in enumerate(zip(paths, map_threads(_read, paths), strict=True), start=1):
        if isinstance(result, InputError):
            errors[path] = result
        else:
            series += result
        progress(done, len(paths))
    return series, errors


def _read(path: Path) -> list[_Series] | InputError:
    try:
        stations = records.read_file(path)
    except InputError as error:
        return error
    found = []
    for data in stations:
        span, rows = _ALWAYS, 0
        if isinstance(data, Records) and (rows := data.table.height) and not data.typical_year:
            span = data.table.select(first=pl.min("time"), last=pl.max("time")).row(0)
        found.append(_Series(path, data.station, span, rows))
    return found


def _without_copies(series: list[_Series], ledger: Ledger) -> list[_Series]:
    """Leave out a folder or format that only repeats stations and times of a larger one."""
    groups = [set(files) for files in grouped({one.file for one in series}).values()]
    members = [[one for one in series if one.file in files] for files in groups]
    members.sort(key=lambda group: (-sum(one.rows for one in group), len(str(group[0].file)), group[0].file))
    spans: dict[str, _Span] = {}
    kept = []
    for group in members:
        if all(any(_within(one.span, spans.get(key)) for key in _keys(one.station)) for one in group):
            for path in sorted({one.file for one in group}):
                ledger.leave(path, "repeats stations and times of the records that were taken")
            continue
        kept += group
        for one in group:
            for key in _keys(one.station):
                first, last = spans.get(key, one.span)
                spans[key] = min(first, one.span[0]), max(last, one.span[1])
    return kept


def _within(span: _Span, outer: _Span | None) -> bool:
    """Whether a span adds less than a day at either end. Classes and typical years have no span to add."""
    day = dt.timedelta(days=1)
    return outer is not None and (span == _ALWAYS or (outer[0] - span[0] < day and span[1] - outer[1] < day))


def _read_tables(paths: Sequence[Path], ledger: Ledger) -> dict[Path, list[Station]]:
    tables = {}
    for path in paths:
        try:
            tables[path] = [s for s in records.read_station_table(path) if None not in (s.lon, s.lat)]
        except InputError as error:
            ledger.leave(path, f"{error.problem} {error.cure}".strip())
    return tables


def _place(series: Sequence[_Series], table: Sequence[Station], wind: Wind) -> None:
    rows = {key: station for station in table for key in _keys(station)}
    stations = {}
    for one in series:
        known = [
            rows[key] for key in sorted(one.keys, key=lambda k: k not in _keys(one.station)) if key in rows
        ]
        station = known[0] if known else one.station
        if station.station_id not in stations or station.lon is not None:
            stations[station.station_id] = station
    wind.placed = [station for station in stations.values() if station.lon is not None]
    wind.unplaced = [station for station in stations.values() if station.lon is None]


def _account(wind: Wind, tables: dict[Path, list[Station]], means: list[Path], ledger: Ledger) -> None:
    for role, files in (("records", wind.records), ("speed classes", wind.classes)):
        if files:
            count = f" ({len(files)} files)" if len(files) > 1 else ""
            ledger.taken[role] = listed(ledger.patterns(files), 3) + count
    has_data = bool(wind.records or wind.classes)
    if wind.table:
        role = "station table" if has_data else "mean speeds"
        ledger.taken[role] = f"{ledger.name(wind.table)} ({len(tables[wind.table])} stations)"
    for path in tables:
        if path == wind.table:
            continue
        if path in means and has_data:
            ledger.leave(path, "mean speeds, which say less than the records or classes")
        elif wind.table:
            ledger.leave(path, "another station table, which serves no more stations")
        else:
            ledger.leave(path, "a station table that matches no wind data here")
