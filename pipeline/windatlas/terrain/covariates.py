"""What the elevation model says of each place's exposure to the wind.

The covariates are worked out in fixed tiles of the world's 30″ lattice, each from the ground around it, so a
place's values depend on neither the region nor the grid. Tiles are made when first asked for, and only the
latest are kept.
"""

from __future__ import annotations

import math
import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

import numpy as np

from windatlas.arrays import Floats
from windatlas.terrain import exposure
from windatlas.terrain.elevation import LATTICE_STEP_DEG, Elevation
from windatlas.terrain.projection import Bounds

T = TypeVar("T")
#: A tile's row (south from the pole) and column (east from Greenwich).
Tile = tuple[int, int]

_TILE_CELLS = 240
_TILE_DEG = _TILE_CELLS * LATTICE_STEP_DEG
#: Tiles kept: of covariates (4 MB each), of heights (0.5 MB) and of coarse sums (15 kB).
_KEPT_TABLES, _KEPT_HEIGHTS, _KEPT_SUMS = 48, 120, 4000
_POINTS_AT_ONCE = 4096


class TerrainCovariates:
    """The covariates ``names`` at any points. Safe to use from several threads.

    ``bounds_lonlat`` does not matter to the values: ground is read as points ask for it.
    """

    names = exposure.NAMES

    def __init__(self, elevation: Elevation, bounds_lonlat: Bounds | None = None) -> None:
        self._elevation = elevation
        self._heights = _Cache(self._read_heights, _KEPT_HEIGHTS)
        self._sums = _Cache(lambda tile: exposure.coarse_sums(self._heights(tile)), _KEPT_SUMS)
        self._tables = _Cache(self._make_table, _KEPT_TABLES)

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """A row of float32 for each point, interpolated between the lattice's cells. Always finite."""
        lon, lat = np.ravel(lon).astype(float), np.ravel(lat).astype(float)
        # Cell coordinates, with whole numbers at the centres.
        columns = np.nan_to_num(lon, posinf=0, neginf=0) / LATTICE_STEP_DEG - 0.5
        rows = (90 - np.clip(np.nan_to_num(lat), -89.9, 89.9)) / LATTICE_STEP_DEG - 0.5
        left, top = np.floor(columns), np.floor(rows)
        east, south = (columns - left).astype(np.float32), (rows - top).astype(np.float32)
        tile_column, column = np.divmod(left.astype(np.int32), _TILE_CELLS)
        tile_row, row = np.divmod(top.astype(np.int32), _TILE_CELLS)
        corner = row * (_TILE_CELLS + 1) + column
        keys = tile_row * 4096 + tile_column
        order = np.argsort(keys, kind="stable")
        values = np.empty((len(lon), len(self.names)), np.float32)
        for points in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(lon) else ():
            table = self._tables((int(tile_row[points[0]]), int(tile_column[points[0]])))
            for start in range(0, len(points), _POINTS_AT_ONCE):
                some = points[start : start + _POINTS_AT_ONCE]
                values[some] = _bilinear(table, corner[some], east[some], south[some])
        return values

    def _read_heights(self, tile: Tile) -> Floats:
        """Heights (NaN where unknown), over 1 on the sea and 0 on land."""
        west, north = tile[1] * _TILE_DEG, 90 - tile[0] * _TILE_DEG
        if not -90 < north <= 90:
            return np.full((2, _TILE_CELLS, _TILE_CELLS), [[[np.nan]], [[0]]], np.float32)
        lattice = self._elevation.lattice(west, north - _TILE_DEG, west + _TILE_DEG, north)
        return np.stack([lattice.z_m, lattice.sea], dtype=np.float32)

    def _make_table(self, tile: Tile) -> Floats:
        """The covariates of a tile, with one more row and column to interpolate towards: (cell, covariate)."""
        north = 90 - tile[0] * _TILE_DEG
        poleward = max(abs(north), abs(north - _TILE_DEG))
        fine, coarse = exposure.margins(poleward)
        heights = _mosaic(self._heights, tile, _TILE_CELLS, fine)
        sums = _mosaic(self._sums, tile, _TILE_CELLS // exposure.COARSE_CELLS, coarse)
        layers = exposure.covariates(heights, fine, sums, coarse, north, _TILE_CELLS + 1)
        return np.stack([layers[name] for name in self.names]).reshape(len(self.names), -1).T.copy()


def _mosaic(source: Callable[[Tile], Floats], tile: Tile, size: int, margin: tuple[int, int]) -> Floats:
    """A tile's layers with a margin of (rows, columns) from its neighbours."""
    spans = []
    for index, extra in zip(tile, margin, strict=True):
        reach = math.ceil(extra / size)
        spans.append(
            [
                (index + step, slice(max(-extra - step * size, 0), min(size + extra - step * size, size)))
                for step in range(-reach, reach + 1)
            ]
        )
    return np.block(
        [[source((row, column))[:, rows, columns] for column, columns in spans[1]] for row, rows in spans[0]]
    )


def _bilinear(table: Floats, corner: np.ndarray, east: Floats, south: Floats) -> Floats:
    corners = table.take(corner[:, None] + [0, 1, _TILE_CELLS + 1, _TILE_CELLS + 2], axis=0)
    west, north = 1 - east, 1 - south
    weights = np.stack([west * north, east * north, west * south, east * south], axis=1)
    return np.einsum("pc,pcv->pv", weights, corners)


class _Cache(Generic[T]):
    """Keeps the latest results, and makes each only once however many threads ask at the same time."""

    def __init__(self, make: Callable[[Tile], T], size: int) -> None:
        self._make, self._size = make, size
        self._kept: OrderedDict[Tile, Future[T]] = OrderedDict()
        self._lock = threading.Lock()

    def __call__(self, tile: Tile) -> T:
        with self._lock:
            new = tile not in self._kept
            result = self._kept.setdefault(tile, Future())
            self._kept.move_to_end(tile)
            if len(self._kept) > self._size:
                self._kept.popitem(last=False)
        if new:
            try:
                result.set_result(self._make(tile))
            except BaseException as error:
                result.set_exception(error)
        return result.result()
