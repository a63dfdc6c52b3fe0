"""Large networks as overlapping patches, blended by weights that fall smoothly to zero (no seams)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from windatlas.arrays import Floats, Ints

#: Up to this many stations are solved together.
MOST_IN_ONE_SYSTEM = 800
_CORE_STATIONS = 80
_PATCH_STATIONS = 256
#: Half the width of the blend along an edge, over the shorter side of the patch.
_BLEND = 0.12


@dataclass(frozen=True)
class Patch:
    """A rectangle (open outwards at the network's rim), and the stations in and around it. [km]"""

    members: Ints
    low: Floats
    high: Floats
    blend_km: float

    def weights(self, xy_km: Floats) -> tuple[Ints, Floats]:
        """Which of the places (a column each) the patch reaches, and its weight there."""
        depth = np.minimum(xy_km - self.low[:, None], self.high[:, None] - xy_km)
        places = np.flatnonzero((depth > -self.blend_km).all(axis=0))
        ramp = np.minimum(0.5 + depth[:, places] / (2 * self.blend_km), 1)
        return places, (ramp * ramp * (3 - 2 * ramp)).prod(axis=0)

    def may_reach(self, low: Floats, high: Floats) -> bool:
        return bool(np.all(high > self.low - self.blend_km) and np.all(low < self.high + self.blend_km))


def split(xy_km: Floats, most: int) -> list[tuple[Ints, Floats, Floats]]:
    """Halve the stations along their longer side, down to ``most``: (stations, low corner, high corner)."""
    done: list[tuple[Ints, Floats, Floats]] = []
    waiting = [(np.arange(xy_km.shape[1]), np.full(2, -np.inf), np.full(2, np.inf))]
    while waiting:
        rows, low, high = waiting.pop()
        if len(rows) <= most:
            done.append((np.sort(rows), low, high))
            continue
        axis = int(np.argmax(np.ptp(xy_km[:, rows], axis=1)))
        rows, half = rows[np.argsort(xy_km[axis, rows], kind="stable")], len(rows) // 2
        cut = np.where(np.arange(2) == axis, xy_km[axis, rows[half - 1 : half + 1]].mean(), np.nan)
        waiting += [(rows[:half], low, np.fmin(high, cut)), (rows[half:], np.fmax(low, cut), high)]
    return done


def lay_out(xy_km: Floats) -> list[Patch]:
    """The patches of a network: one, unless it is large."""
    count = xy_km.shape[1]
    if count <= MOST_IN_ONE_SYSTEM:
        return [Patch(np.arange(count), np.full(2, -np.inf), np.full(2, np.inf), 1.0)]
    patches = []
    for _, low, high in split(xy_km, _CORE_STATIONS):
        sides = np.minimum(high, xy_km.max(axis=1)) - np.maximum(low, xy_km.min(axis=1))
        gap = np.hypot(*np.maximum(np.maximum(low[:, None] - xy_km, xy_km - high[:, None]), 0))
        members = np.sort(np.argsort(gap, kind="stable")[:_PATCH_STATIONS])
        patches.append(Patch(members, low, high, max(_BLEND * sides.min(), _BLEND * sides.max() / 4, 1e-3)))
    return patches
