"""What other station networks say of ln(mean speed) and the terrain. ``scripts/learn_prior.py`` learns it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from windatlas.errors import InputError, suggest
from windatlas.kriging.sites import Prior

PRIOR_FILE = Path(__file__).with_name("prior.json")


def terrain_prior(names: Sequence[str], without: str | None = None) -> Prior:
    """The prior for those of ``names`` that are terrain covariates.

    ``without`` names a network that the prior must not have seen, for scoring on that network.
    """
    shipped = json.loads(PRIOR_FILE.read_text(encoding="utf-8"))
    if without is not None and without not in shipped["without"]:
        raise InputError(f"The prior was not learnt from {without!r}.", suggest(without, shipped["without"]))
    learnt = shipped["all"] if without is None else shipped["without"][without]
    known = tuple(name for name in names if name in learnt["covariates"])
    columns = {
        key: np.array([learnt["covariates"][name][key] for name in known], float)
        for key in ("mean", "deviation", "low", "high")
    }
    return Prior(known, **columns, **learnt["variogram"])
