"""A table of time-stamped rows turned into each station's records."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import polars as pl

from windatlas.arrays import Floats, Ints, Mask
from windatlas.errors import InputError, listed
from windatlas.records import pieces, quantities
from windatlas.records.columns import Level, Roles
from windatlas.records.dates import DAY_S
from windatlas.records.model import Finding, Recognised, Records, Station
from windatlas.records.pieces import NAME_ROLES, UNNAMED, Piece
from windatlas.records.positions import HEIGHT_ROLES, POSITION_ROLES, read_heights
from windatlas.records.settings import StationSettings
from windatlas.records.tabular.cells import parse_number
from windatlas.records.tabular.table import Table
from windatlas.records.times import TIME_COLUMNS, Times, read_times
from windatlas.records.units import unit_named
from windatlas.records.zones import offset_hours

Action = Literal["dropped", "doubted", "corrected", "noted"]
#: A column that a format's reader adds: true where the source itself rejects the speed.
REJECTED = "\x00rejected"
_OTHER_ROLES = (*NAME_ROLES, *POSITION_ROLES, *HEIGHT_ROLES, *TIME_COLUMNS, "temperature", "pressure", "unit")


@dataclass(frozen=True)
class Remark:
    """A finding that is yet to be counted for each station. Without ``rows`` it is about all of them."""

    check: str
    action: Action
    reason: str
    rows: Mask | None = None
    height_m: float | None = None


@dataclass(frozen=True)
class Format:
    """What a format fixes, beyond what its table shows."""

    name: str
    station: Station = UNNAMED
    unit: str | None = None
    date_order: str | None = None
    clock: str | None = None
    """A time zone, or an offset from UTC."""
    step_minutes: float | None = None
    typical_year: bool = False
    remarks: list[Remark] = field(default_factory=list)


@dataclass(frozen=True)
class _Wind:
    level: Level
    unit: str
    columns: dict[str, Floats]
    remarks: list[Remark]


def read_series(
    roles: Roles, settings: StationSettings, form: Format, table: Table | None = None
) -> list[Piece]:
    """Each station's records in a sheet. A format's reader passes the ``table`` if it had to prepare it."""
    sheet, columns = roles.sheet, roles.pick(*_OTHER_ROLES)
    levels, passed_over = roles.levels()
    if not roles.has_time:
        raise roles.lacks("dates", "time")
    if table is None:
        table = sheet.load([*columns.values(), *(name for own in levels for name in own.names)], lenient=True)
    if not len(table):
        return []
    facts = pieces.preamble_facts(sheet)
    times = read_times(table, roles.pick(*TIME_COLUMNS), settings, form.date_order)
    has_time = np.isfinite(times.seconds)
    in_period = _in_period(times.seconds, settings.period)
    clock = settings.clock or (form.clock if times.utc_offset_h is None else None)
    times = _on_clock(times, clock)
    stated = _stated_unit(table, columns) or facts["unit"]
    winds = [_read_wind(table, roles, level, settings, form, stated) for level in levels]
    shared = _read_air(table, columns)
    heights = _anemometer_heights(table, columns, facts)
    remarks = [*form.remarks, *(remark for wind in winds for remark in wind.remarks)]
    remarks = [own if own.rows is None else replace(own, rows=own.rows & in_period) for own in remarks]
    remarks.append(Remark("no_time", "dropped", "The row has no readable date and time.", ~has_time))
    if passed_over:
        reason = f"One speed column is read for each height. Not read: {listed(passed_over)}."
        remarks.append(Remark("unused_column", "noted", reason))
    source = _recognised(table, form, times, winds, columns)
    groups = pieces.split_stations(table, columns, has_time)
    firsts = table.rows(np.array([rows[has_time[rows].argmax()] for rows in groups]))
    found = []
    for rows, station in zip(groups, _identify(firsts, columns, settings), strict=True):
        frame = _assemble(rows[in_period[rows]], times.seconds, winds, shared, heights)
        station = pieces.filled_in(station, form.station)
        records = Records(
            station=pieces.filled_in(station, pieces.preamble_station(facts))
            if len(groups) == 1
            else station,
            sources=[source],
            findings=_count(remarks, rows, frame["height_m"], 0 if found else table.broken_rows),
            table=frame,
            utc_offset_h=times.utc_offset_h,
            timezone=settings.timezone or (clock if clock and offset_hours(clock) is None else None),
            step_minutes=settings.step_minutes or form.step_minutes,
            typical_year=form.typical_year,
        )
        found.append(Piece(records, sheet.file, sheet.title, is_alone=len(groups) == 1))
    return found


def _in_period(seconds: Floats, period: tuple[dt.date, dt.date] | None) -> Mask:
    if period is None:
        return np.isfinite(seconds)
    first, last = ((day - dt.date(1970, 1, 1)).days * DAY_S for day in period)
    return (seconds >= first) & (seconds < last + DAY_S)


def _on_clock(times: Times, clock: str | None) -> Times:
    """Label the times with their clock. One with summer time has no single offset, so they go to UTC."""
    if clock is None:
        return times
    if (hours := offset_hours(clock)) is not None:
        return replace(times, utc_offset_h=hours)
    local = (pl.Series(times.seconds, nan_to_null=True) * 1000).cast(pl.Int64).cast(pl.Datetime("ms"))

    def to_utc(shift_s: int, which: Literal["earliest", "latest"]) -> Floats:
        shifted = local + dt.timedelta(seconds=shift_s)
        aware = shifted.dt.replace_time_zone(clock, ambiguous=which, non_existent="null")
        return aware.dt.epoch("s").cast(pl.Float64).to_numpy() - shift_s

    # The hour that autumn repeats is the later one the second time that it appears.
    seconds = np.where(local.is_first_distinct().to_numpy(), to_utc(0, "earliest"), to_utc(0, "latest"))
    return replace(
        times, seconds=np.where(np.isnan(seconds), to_utc(-3600, "earliest"), seconds), utc_offset_h=0.0
    )


def _stated_unit(table: Table, columns: dict[str, str]) -> str | None:
    """The unit in a column of units."""
    if "unit" not in columns:
        return None
    units = {unit_named(text) for text in table.text(columns["unit"]).drop_nulls().unique()} - {None}
    if len(units) > 1:
        problem = f"The rows have different units: {listed(sorted(map(str, units)))}."
        raise table.sheet.error(problem, "Save a file for each unit.", f"column {columns['unit']!r}")
    return next(iter(units), None)


def _read_wind(
    table: Table, roles: Roles, level: Level, settings: StationSettings, form: Format, stated: str | None
) -> _Wind:
    remarks: list[Remark] = []

    def remark(check: str, action: Action, reason: str, rows: Mask | None = None) -> None:
        remarks.append(Remark(check, action, reason, rows, level.height_m))

    unit = form.unit or settings.unit or roles.unit(level.speed)
    speeds = quantities.read_speeds(
        table, level.speed, unit or stated, settings.missing, signed=bool(level.v)
    )
    values, coded, unreadable, direction = speeds.values, speeds.coded, speeds.unreadable, None
    if level.v:
        north = quantities.read_speeds(table, level.v, unit, settings.missing, signed=True)
        direction = np.round(np.degrees(np.arctan2(-values, -north.values)), 6) % 360
        values = np.hypot(values, north.values)
        direction[values == 0] = np.nan
        coded, unreadable = coded | north.coded, unreadable | north.unreadable
    unit = speeds.unit_in_cells or unit or stated
    if not unit and (unit := quantities.unit_from_values(table, level.speed, values)):
        remark("unit_inferred", "doubted", f"No unit is given; the steps between the speeds show {unit}.")
    elif not unit:
        unit = "m/s"
        remark("unit_assumed", "doubted", "No unit is given, so the speeds are taken as m/s.")
    elif unit == settings.unit and roles.unit(level.speed) not in (None, unit):
        reason = f"The header says {roles.unit(level.speed)}, but the option unit says {unit}, which is used."
        remark("unit_overridden", "doubted", reason)
    if level.direction:
        vane = quantities.read_directions(table, level.direction, settings.missing)
        direction = vane.degrees
        values = np.where(vane.calm & np.isnan(values), 0, values)
        reason = "The direction is unreadable or above 360°. The speed is kept."
        remark("bad_direction", "noted", reason, vane.impossible & np.isfinite(values))
        if vane.in_tens:
            remark(
                "direction_in_tens", "corrected", "Directions run only to 36, so they are tens of degrees."
            )
    lost = np.isnan(values)
    if REJECTED in table.frame.columns:
        rejected = table.frame[REJECTED].fill_null(False).to_numpy() & ~lost
        values = np.where(rejected, np.nan, values)
        remark(
            "flagged_by_source", "dropped", "The source marks the speed as doubtful or modelled.", rejected
        )
    remark(
        "missing_code",
        "dropped",
        "The speed is a missing-value code, such as 999, or negative.",
        coded & lost,
    )
    remark(
        "no_speed", "dropped", "The row has no speed, and is not marked calm.", lost & ~coded & ~unreadable
    )
    if (unreadable := unreadable & lost).any():
        row = int(unreadable.argmax())
        reason = f"The speed is not a number, such as {table.cell(row, level.speed)!r} in {table.place(row)}."
        remark("unreadable_speed", "dropped", reason, unreadable)
    columns = {"speed_ms": quantities.to_ms(values, unit)}
    columns["direction_deg"] = np.full(len(table), np.nan) if direction is None else direction
    for key, name in (("speed_std_ms", level.speed_std), ("gust_ms", level.gust)):
        if name:
            own_unit = form.unit or settings.unit or roles.unit(name) or unit
            extra = quantities.read_speeds(table, name, own_unit, settings.missing, is_optional=True)
            columns[key] = quantities.to_ms(extra.values, extra.unit_in_cells or own_unit)
    return _Wind(level, unit, columns, remarks)


def _read_air(table: Table, columns: dict[str, str]) -> dict[str, Floats]:
    readers = {"temperature_c": quantities.read_temperatures, "pressure_hpa": quantities.read_pressures}
    air = {
        key: read(table, columns[role])
        for key, read in readers.items()
        if (role := key.split("_")[0]) in columns
    }
    return {key: values for key, values in air.items() if not np.isnan(values).all()}


def _anemometer_heights(table: Table, columns: dict[str, str], facts: dict[str, str]) -> Floats | float:
    """Each row's height where a column gives it; else the one above the header, or NaN."""
    if columns.keys() & {"height", "some_height"}:
        return read_heights(table, columns)[1]
    stated = parse_number(facts.get("height", ""))
    return stated if stated > 0 else np.nan


def _identify(firsts: Table, columns: dict[str, str], settings: StationSettings) -> list[Station]:
    """The stations in their first rows. A position that cannot be read is left to the station table."""
    names = {role: name for role, name in columns.items() if role in NAME_ROLES}
    place = {role: name for role, name in columns.items() if role in (*POSITION_ROLES, "elevation")}
    try:
        return pieces.stations_in(firsts, names | place, settings.crs)
    except InputError:
        return pieces.stations_in(firsts, names, None)


def _assemble(
    rows: Ints, seconds: Floats, winds: list[_Wind], shared: dict[str, Floats], heights: Floats | float
) -> pl.DataFrame:
    """The rows that have a speed, by height and then time."""
    rows = rows[np.argsort(seconds[rows], kind="stable")]
    frames = []
    for wind in sorted(winds, key=lambda wind: wind.level.height_m or 0):
        own = rows[np.isfinite(wind.columns["speed_ms"][rows])]
        height_m = wind.level.height_m or heights
        time = pl.Series("time", np.round(seconds[own] * 1e3).astype(np.int64) * 1000).cast(pl.Datetime("us"))
        numbers = {
            "height_m": height_m[own] if isinstance(height_m, np.ndarray) else np.full(len(own), height_m)
        }
        numbers |= {key: values[own] for key, values in (wind.columns | shared).items()}
        frames.append(
            pl.DataFrame([time, *(pl.Series(key, own, nan_to_null=True) for key, own in numbers.items())])
        )
    return frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal")


def _count(remarks: list[Remark], rows: Ints, kept_heights: pl.Series, broken_rows: int) -> list[Finding]:
    def count(remark: Remark) -> int:
        if remark.rows is not None:
            return int(np.count_nonzero(remark.rows if len(rows) == len(remark.rows) else remark.rows[rows]))
        return int((kept_heights == remark.height_m).sum()) if remark.height_m else len(kept_heights)

    findings = [Finding("", own.check, own.action, count(own), own.reason, own.height_m) for own in remarks]
    findings.append(
        Finding("", "broken_row", "dropped", broken_rows, "The row has more cells than the header.")
    )
    return [finding for finding in findings if finding.count]


def _recognised(
    table: Table, form: Format, times: Times, winds: list[_Wind], columns: dict[str, str]
) -> Recognised:
    used = {role: name for role, name in columns.items() if role in (*NAME_ROLES, "temperature", "pressure")}
    used |= times.columns
    for level in (wind.level for wind in winds):
        at = f" {level.height_m:g} m" if level.height_m else ""
        names = vars(level) | ({"u": level.speed, "speed": None} if level.v else {})
        used |= {role + at: name for role, name in names.items() if isinstance(name, str)}
    return Recognised(table.sheet.file, form.name, used, winds[0].unit, times.date_order)
