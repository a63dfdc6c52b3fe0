"""Turning a run's rasters and tables into what people open: QGIS files, a web map and a printed atlas."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from windatlas.layers.folder import RunFolder
    from windatlas.reporting import Reporter

__all__ = ["publish"]


def publish(folder: RunFolder, outputs: Collection[str], reporter: Reporter) -> None:
    """Add the chosen outputs to a run's folder. Each imports its own libraries only if it is chosen."""
