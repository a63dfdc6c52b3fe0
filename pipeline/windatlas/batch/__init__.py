"""Many atlases from one file, on a Dask cluster, redoing only what is missing or out of date."""

from __future__ import annotations

from typing import TYPE_CHECKING

from windatlas.lazy import lazy_names

if TYPE_CHECKING:
    from windatlas.batch.driver import Batch, run_batch

__all__ = ["Batch", "run_batch"]
__getattr__ = lazy_names(__name__, driver=("Batch", "run_batch"))
