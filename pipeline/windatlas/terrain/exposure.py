"""Measures of exposure, from heights on the 30″ lattice.

At each scale (the standard deviation of a Gaussian window) a place has

- position: asinh(height above the window's mean / 100 m); ridges are positive, valleys negative;
- ruggedness: ln(10 + the standard deviation of the window's heights in metres);
- sea: the share of the window that is open water.

Unknown ground counts as level with the place itself, so position fades towards a cut edge.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from windatlas.arrays import Floats
from windatlas.terrain.elevation import LATTICE_STEP_DEG

_FINE_SCALES_KM, _COARSE_SCALES_KM = (2, 5), (15, 50)
NAMES = (
    "elevation",
    *(
        f"{kind}_{scale}km"
        for kind in ("position", "ruggedness", "sea")
        for scale in _FINE_SCALES_KM + _COARSE_SCALES_KM
    ),
)
#: The wide windows run on blocks of this many cells a side.
COARSE_CELLS = 6

_CELL_KM = 111.2 * LATTICE_STEP_DEG
#: A window is read out to this many times its scale.
_REACH = 3.8
#: Beyond 75° a cell counts as no narrower, which keeps the margins finite.
_NARROWEST = 0.25
#: A window with less known ground than this leans on the next wider one; the widest on typical ground.
_LEAST_KNOWN = 0.01
_TYPICAL_KM, _TYPICAL_DEVIATION_KM = 0.3, 0.1


def margins(latitude: float) -> tuple[tuple[int, int], tuple[int, int]]:
    """The (rows, columns) of fine cells and of coarse cells that are needed around a tile."""
    narrowing = float(_narrowing(np.array(latitude)))
    fine = _REACH * _FINE_SCALES_KM[-1] / _CELL_KM
    coarse = _REACH * _COARSE_SCALES_KM[-1] / (_CELL_KM * COARSE_CELLS)
    return (math.ceil(fine), math.ceil(fine / narrowing)), (math.ceil(coarse), math.ceil(coarse / narrowing))


def coarse_sums(heights: Floats) -> Floats:
    """Each block's mean of what the windows average."""
    sums = _moments(heights)
    rows = sums.reshape(len(sums), -1, COARSE_CELLS, sums.shape[2]).sum(axis=2)
    return sum(rows[:, :, start::COARSE_CELLS] for start in range(COARSE_CELLS)) / np.float32(COARSE_CELLS**2)


def covariates(
    heights: Floats, fine: tuple[int, int], sums: Floats, coarse: tuple[int, int], north: float, size: int
) -> dict[str, Floats]:
    """The layers of a square of ``size`` cells, from heights and coarse sums with those margins around it."""
    core = np.s_[..., fine[0] : fine[0] + size, fine[1] : fine[1] + size]
    windows = {}
    for scale in _COARSE_SCALES_KM:
        smooth = _smooth(sums, scale, north, coarse[0], COARSE_CELLS)
        windows[scale] = (
            _refinement(size, coarse[0], sums.shape[1])
            @ smooth
            @ _refinement(size, coarse[1], sums.shape[2]).T
        )
    moments = _moments(heights)
    for scale in _FINE_SCALES_KM:
        windows[scale] = _smooth(moments, scale, north, fine[0], 1)[core]
    known, z_km = moments[:2][core]
    layers = {}
    mean, square = _TYPICAL_KM, _TYPICAL_KM**2 + _TYPICAL_DEVIATION_KM**2
    for scale in sorted(windows, reverse=True):
        share, total, squares, sea = windows[scale]
        lacking = np.maximum(_LEAST_KNOWN - share, 0)
        mean, square = (
            (total + lacking * mean) / (share + lacking),
            (squares + lacking * square) / (share + lacking),
        )
        layers[f"position_{scale}km"] = np.arcsinh(10 * (z_km - mean) * known * share)
        layers[f"ruggedness_{scale}km"] = np.log(10 + 1000 * np.sqrt(np.maximum(square - mean * mean, 0)))
        layers[f"sea_{scale}km"] = np.clip(sea, 0, 1)
    return layers | {"elevation": np.where(known > 0, z_km, mean)}


def _moments(heights: Floats) -> Floats:
    """Whether a cell is known, its height in km, the square of that, and whether it is sea."""
    known = np.isfinite(heights[0])
    z_km = np.where(known, heights[0] / 1000, 0)
    return np.stack([known, z_km, z_km * z_km, heights[1]], dtype=np.float32)


def _narrowing(latitude: Floats) -> Floats:
    return np.maximum(np.cos(np.radians(latitude)), _NARROWEST)


def _smooth(layers: Floats, scale_km: float, north: float, margin_rows: int, cells: int) -> Floats:
    """A Gaussian mean that is round on the ground: each row has its own width in columns."""
    _, height, width = layers.shape
    rows = np.arange(height)
    latitude = north - (rows - margin_rows + 0.5) * cells * LATTICE_STEP_DEG
    scale = scale_km / (_CELL_KM * cells)
    length = fft.next_fast_len(width, real=True)
    turns = np.outer(scale / _narrowing(latitude), fft.rfftfreq(length))
    along = fft.irfft(fft.rfft(layers, length) * _bell(2 * np.pi * turns), length)[..., :width]
    across = _bell((rows[:, None] - rows) / scale)
    return across / across.sum(axis=1, keepdims=True) @ along


def _bell(deviations: Floats) -> Floats:
    return np.where(np.abs(deviations) < 6, np.exp(-0.5 * np.minimum(deviations**2, 36)), 0).astype(
        np.float32
    )


def _refinement(size: int, margin: int, blocks: int) -> Floats:
    """The matrix of cubic (Catmull-Rom) interpolation from the centres of blocks to those of cells."""
    gap = np.abs(((np.arange(size) + 0.5) / COARSE_CELLS - 0.5 + margin)[:, None] - np.arange(blocks))
    near, far = (1.5 * gap - 2.5) * gap**2 + 1, ((2.5 - 0.5 * gap) * gap - 4) * gap + 2
    return np.where(gap < 1, near, np.where(gap < 2, far, 0)).astype(np.float32)
