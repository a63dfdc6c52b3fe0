"""Each row's time, from one column or several."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import polars as pl

from windatlas.arrays import Floats, Ints
from windatlas.errors import InputError
from windatlas.records import dates
from windatlas.records.settings import StationSettings
from windatlas.records.tabular.cells import CACHED_CELLS, distinct, is_blank, parse_number, plain
from windatlas.records.tabular.table import Table
from windatlas.records.zones import offset_hours
from windatlas.text import ASCII_DIGITS

TIME_COLUMNS = ("date", "time", "year", "month", "day", "day_of_year", "hour", "minute")
_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|190[04]-01-01)[ t])?(\d+(?:[.,]\d+)?)(?:[:h](\d\d?)(?::(\d\d?(?:[.,]\d+)?))?)? ?"
    r"(?:([ap])\.?m\.?|([قب])\.? ?ظ\.?|h)? ?(z|(?:utc|gmt)?(?:[+-][\d:]+)?)"
)
_MOST_UNREADABLE_SHARE = 0.02


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 on the file's clock (NaN where a row has no time), and how they were read."""

    seconds: Floats
    columns: dict[str, str]
    date_order: str | None = None
    utc_offset_h: float | None = None


def read_times(
    table: Table, columns: dict[str, str], settings: StationSettings, likely_order: str | None
) -> Times:
    """The times in the columns with the roles in ``TIME_COLUMNS``."""
    stamp = columns.get("date") or columns.get("time")
    is_split = "year" in columns and (columns.keys() >= {"month", "day"} or "day_of_year" in columns)
    if stamp is None or is_split:
        times, has_clock = _from_parts(table, columns, settings.calendar), False
    else:
        times, has_clock = _from_stamps(table, stamp, settings, likely_order, len(columns) > 1)
    clock = next((columns[role] for role in ("time", "hour") if columns.get(role, stamp) != stamp), None)
    clock = clock or (columns.get("time") if is_split else None)
    if clock and not has_clock:
        if clock == columns.get("time") and re.search(r"\d[-/.]\d+[-/.]\d", _example(table, clock)):
            return read_times(table, {"time": clock}, settings, likely_order)
        times = _with_clock(times, *_read_clock(table.frame[clock]))
        times = replace(times, columns=times.columns | {"time of day": clock})
        _check_readable(table, clock, times.seconds, "a time of day", "Write it as 15:30.")
        if "minute" in columns and ":" not in _example(table, clock):
            minutes = np.nan_to_num(table.floats(columns["minute"], small=True))
            times = replace(times, seconds=times.seconds + 60 * minutes)
    if len(table) and np.isnan(times.seconds).all():
        name = next(iter(times.columns.values()))
        raise table.error(
            "No row has a whole date and time.", "Name the columns with the option columns.", 0, name
        )
    if times.utc_offset_h is None:
        headers = " ".join(map(table.sheet.label, times.columns.values())).lower()
        if zone := re.search(r"(?:utc|gmt)(?: ?[+-] ?\d[\d:.]*)?", headers):
            times = replace(times, utc_offset_h=offset_hours(zone[0]))
    return times


def _example(table: Table, name: str) -> str:
    """A filled cell, without the day that spreadsheets put before a time of day."""
    cells = table.frame[name].head(100).drop_nulls()
    return re.sub(r"^(?:1899-12-3.|190[04]-01-01)", "", plain(str(cells[0]))) if len(cells) else ""


def _from_stamps(
    table: Table, name: str, settings: StationSettings, likely_order: str | None, has_company: bool
) -> tuple[Times, bool]:
    """The times in a column of dates, and whether the column holds times of day too."""
    column = table.frame[name]
    role = {"time": name}
    if column.dtype in (pl.Datetime, pl.Date):
        is_aware = getattr(column.dtype, "time_zone", None) is not None
        seconds = column.dt.epoch("ms").cast(pl.Float64).to_numpy() / 1000
        years = column.dt.year().fill_null(0).to_numpy()
        if not dates.is_jalali(years).any():
            return Times(seconds, role, None, 0.0 if is_aware else None), bool(
                np.nansum(seconds % dates.DAY_S)
            )
    column = column.cast(pl.String)
    if has_company and column.null_count() > len(column) / 2:  # A date written once for its day's rows.
        column = column.fill_null(strategy="forward")
    clock = None
    if column.str.contains(":", literal=True).any():
        column, clock = _split_stamps(column)
    texts, index = distinct(column)
    header = re.sub(
        r"[^dmy]", "", "".join(re.findall(r"dd?\W?mm?\W?yy|mm?\W?dd?\W?yy", table.sheet.label(name).lower()))
    )
    days = dates.read_days(
        texts,
        index,
        lambda problem, cure, at: table.error(problem, cure, int(np.argmax(index == at)), name),
        order=settings.date_order,
        likely_order={"d": "dmy", "m": "mdy"}.get(header[:1], likely_order),
        calendar=settings.calendar,
    )
    times = Times(days.seconds[index], role, days.order + " (Jalali)" * days.is_jalali)
    has_clock = bool(np.nansum(days.seconds % dates.DAY_S))
    if clock is not None:
        # Spreadsheets leave out the time at midnight.
        seconds, offsets = _read_clock(clock.fill_null("0:00"))
        times, has_clock = _with_clock(times, seconds, offsets), has_clock or bool(np.nansum(seconds))
    cure = "Write every date in one way, such as 2015-12-31 15:30, or correct date_order."
    _check_readable(table, name, times.seconds, "a date that fits the others", cure)
    return times, has_clock


def _split_stamps(stamps: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The date and the time of day apart: each has few distinct values, where the stamps have many."""
    if (stamps.str.len_bytes() != stamps.str.len_chars()).any():
        stamps = stamps.str.replace_many(list(ASCII_DIGITS), list(ASCII_DIGITS.values()))
    stamp, clock = pl.col("stamp"), r"\d{1,2}:\d.*"
    parts = stamps.to_frame("stamp").select(date=stamp.str.replace(clock, ""), stamp=stamp)
    parts = parts.with_columns(clock=stamp.str.strip_prefix(pl.col("date")).replace("", None))
    if (parts["date"].str.strip_chars().head(5) == "").all():  # The time comes first.
        halves = stamp.str.extract_groups(r"^\s*([\d:]+(?: ?[AaPp][Mm])?)[ ,]+(.*)").struct
        parts = parts.select(date=halves[1], clock=halves[0])
    return parts["date"], parts["clock"]


def _from_parts(table: Table, columns: dict[str, str], calendar: str | None) -> Times:
    roles = ("year", "month", "day") if columns.keys() >= {"month", "day"} else ("year", "day_of_year")
    year, *rest = (_whole_numbers(table, columns[role]) for role in roles)

    def blame(problem: str, cure: str, row: int) -> InputError:
        return table.error(problem, cure, row, columns["year"])

    if calendar is None and (short := (year >= 50) & (year < 100)).any():
        row = int(short.argmax())
        raise blame(
            f"The year {year[row]} may be Gregorian or Jalali.", "Set calendar to gregorian or jalali.", row
        )
    year = dates.full_years(year, calendar)
    dates.check_calendar(year, calendar, blame)
    if len(rest) == 2:
        days = dates.to_days(year, *rest)
    else:
        ones = np.ones_like(year)
        days = dates.to_days(year, ones, ones) + np.where(
            (rest[0] >= 1) & (rest[0] <= 366), rest[0] - 1, np.nan
        )
    _check_readable(table, columns[roles[-1]], days, "a day of that month and year", "Correct the date.")
    order = "ymd" + " (Jalali)" * bool(dates.is_jalali(year).any())
    return Times(days * dates.DAY_S, {role: columns[role] for role in roles}, order)


def _whole_numbers(table: Table, name: str) -> Ints:
    """Years, months or days; -1 where there is none."""
    column = table.frame[name]
    if column.null_count() > len(column) / 2:  # Written once for a block of rows.
        column = column.fill_null(strategy="forward")
    texts, index = distinct(column)
    numbers = np.array([dates.month_number(text) or parse_number(text) for text in texts], float)
    return np.where((numbers >= 0) & (numbers < 10_000), numbers, -1).astype(np.int64)[index]


@lru_cache(CACHED_CELLS)
def _parse_clock(text: str) -> tuple[float, float, float]:
    """Seconds after midnight if the text is a clock's, else the bare number; and the offset from UTC."""
    if not (match := _CLOCK.fullmatch(plain(text))):
        return math.nan, math.nan, math.nan
    hour, half = float(match[1].replace(",", ".")), match[4] or match[5]
    offset = offset_hours(match[6]) if match[6] else None
    offset = math.nan if offset is None else offset
    if match[2] is None and not half:
        return math.nan, hour, offset
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in "pب")
    hour += 24 * (text.startswith("1900-01-01") and hour == 0)
    minute, second = int(match[2] or 0), float((match[3] or "0").replace(",", "."))
    return (
        3600 * hour + 60 * minute + round(second) if minute < 60 and second <= 60 else math.nan,
        math.nan,
        offset,
    )


def _read_clock(column: pl.Series) -> tuple[Floats, Floats]:
    """Seconds after midnight for each row, and offsets from UTC: one for each row, or one for all."""
    if column.dtype == pl.Duration:
        return column.dt.total_seconds().cast(pl.Float64).to_numpy(), np.array([np.nan])
    texts, index = distinct(column)
    seconds, bare, offsets = np.array([_parse_clock(text) for text in texts], float).reshape(-1, 3).T
    if np.isfinite(bare).any():
        seconds = np.where(np.isnan(bare), seconds, _bare_seconds(bare, index))
    seconds = np.where(seconds <= dates.DAY_S, seconds, np.nan)
    known = np.unique(offsets[np.isfinite(offsets)])
    return seconds[index], offsets[index] if len(known) > 1 else known if len(known) else np.array([np.nan])


def _bare_seconds(numbers: Floats, index: Ints) -> Floats:
    """Times written as a bare number: 1530, a share of the day, 15.30, or hours."""
    known = numbers[np.isfinite(numbers)]
    hundredths = set(np.round(known % 1 * 100).astype(int).tolist())
    if np.mean(numbers[index] > 24) > 0.25:
        packed = numbers / (100 if known.max() > 2400 and np.median(known) > 2400 else 1)
        return np.where(packed % 100 < 60, packed // 100 * 3600 + packed % 100 * 60, np.nan).round()
    if known.max() <= 1 and hundredths != {0}:
        return np.round(numbers * 1440) * 60
    if hundredths & {10, 15, 30} and max(hundredths) < 60:
        return numbers // 1 * 3600 + np.round(numbers % 1 * 100) * 60
    return np.round(numbers * 60) * 60


def _with_clock(times: Times, seconds: Floats, offsets_h: Floats) -> Times:
    """Add the time of day. Rows with different offsets, as around summer time, are all put on UTC."""
    if len(offsets_h) > 1:
        usual = np.where(np.isnan(offsets_h), np.nanmedian(offsets_h), offsets_h)
        return replace(times, seconds=times.seconds + seconds - 3600 * usual, utc_offset_h=0.0)
    offset = times.utc_offset_h if np.isnan(offsets_h[0]) else float(offsets_h[0])
    return replace(times, seconds=times.seconds + seconds, utc_offset_h=offset)


def _check_readable(table: Table, name: str, values: Floats, what: str, cure: str) -> None:
    """A few unreadable cells, or a footer, are only counted. More mean that the column is misunderstood."""
    rows = np.flatnonzero(np.isnan(values))
    allowed = max(1, _MOST_UNREADABLE_SHARE * len(values)) if len(rows) < len(values) else 0
    if len(rows) <= allowed:
        return
    texts, index = distinct(table.frame[name].gather(rows))
    has_digits = [not is_blank(text) and (not allowed or bool(re.match(r"\W*\d", text))) for text in texts]
    bad = rows[np.array(has_digits)[index]]
    if len(bad) > allowed:
        more = f" Nor are {len(bad) - 1:,} more cells." if len(bad) > 1 else ""
        raise table.error(f"{table.cell(int(bad[0]), name)!r} is not {what}.{more}", cure, int(bad[0]), name)
