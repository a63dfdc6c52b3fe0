"""One station's pieces joined into its whole data."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import replace
from functools import reduce

import polars as pl

from windatlas.errors import InputError, listed
from windatlas.records.model import (
    OPTIONAL_COLUMNS,
    RECORD_COLUMNS,
    Finding,
    MeanSpeed,
    Records,
    SpeedClasses,
    Station,
    StationData,
)
from windatlas.records.pieces import filled_in


def join(station: Station, parts: list[StationData], default_height_m: float) -> StationData:
    """The parts as one. Records go before classes, and classes before a mean."""
    station = reduce(filled_in, (part.station for part in parts), station)
    whole: StationData
    if records := [part for part in parts if isinstance(part, Records)]:
        used: list[StationData] = list(records)
        whole = _join_records(records, default_height_m)
    else:
        summaries: list[SpeedClasses | MeanSpeed] = [part for part in parts if isinstance(part, SpeedClasses)]
        summaries = summaries or [part for part in parts if isinstance(part, MeanSpeed)]
        whole = _one_summary(station, summaries, default_height_m)
        used = [whole]
    findings = list(whole.findings)
    if len(used) < len(parts):
        reason = "The station has several tables of classes or means. Records are used first, then the height nearest 10 m."
        findings.append(Finding("", "unused_table", "doubted", len(parts) - len(used), reason))
    return replace(whole, station=station, findings=_summed(findings, station.station_id))


def _join_records(parts: list[Records], default_height_m: float) -> Records:
    parts = [part for part in parts if part.table.height] or parts[:1]
    findings = [finding for part in parts for finding in part.findings]
    offsets = [part.utc_offset_h for part in parts if part.utc_offset_h is not None]
    offset_h = offsets[0] if offsets else None
    if offsets and (unknown := sum(part.table.height for part in parts if part.utc_offset_h is None)):
        reason = "Some files do not name their clock, and are taken to follow that of the others."
        findings.append(Finding("", "clock_assumed", "doubted", unknown, reason))
    tables = [
        part.table
        if part.utc_offset_h in (None, offset_h)
        else part.table.with_columns(
            pl.col("time") + dt.timedelta(hours=offsets[0] - (part.utc_offset_h or 0))
        )
        for part in parts
    ]
    table = tables[0] if len(tables) == 1 else pl.concat(tables, how="diagonal")
    if table["height_m"].null_count():
        table = table.with_columns(table["height_m"].fill_null(default_height_m))
    if len(tables) > 1 or not table["height_m"].is_sorted():
        table = table.sort("height_m", "time", maintain_order=True)
    steps = {part.step_minutes for part in parts}
    return replace(
        parts[0],
        sources=[source for part in parts for source in part.sources],
        findings=findings,
        table=table[[name for name in (*RECORD_COLUMNS, *OPTIONAL_COLUMNS) if name in table.columns]],
        utc_offset_h=offset_h,
        step_minutes=steps.pop() if len(steps) == 1 else None,
        typical_year=all(part.typical_year for part in parts),
    )


def _one_summary(
    station: Station, parts: list[SpeedClasses | MeanSpeed], default_height_m: float
) -> StationData:
    parts = [
        replace(part, height_m=default_height_m) if math.isnan(part.height_m) else part for part in parts
    ]
    nearest = min(parts, key=lambda part: abs(part.height_m - 10))
    if len(twins := [part for part in parts if part.height_m == nearest.height_m]) > 1:
        files = dict.fromkeys(part.sources[0].file for part in twins)
        raise InputError(
            f"Station {station.station_id!r} is given {len(twins)} times, in {listed(own.name for own in files)}.",
            "Keep one, or give each its own id.",
            next(iter(files)),
        )
    return nearest


def _summed(findings: list[Finding], station_id: str) -> list[Finding]:
    """One finding for each check and height, however many files it was found in."""
    sums: dict[tuple[str, float | None], Finding] = {}
    for own in findings:
        first = sums.get(key := (own.check, own.height_m))
        sums[key] = replace(
            first or own, station_id=station_id, count=own.count + (first.count if first else 0)
        )
    return list(sums.values())
