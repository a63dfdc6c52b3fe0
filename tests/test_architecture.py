"""Data flows one way, and the command line starts without the heavy libraries."""

import ast
import subprocess
import sys
from pathlib import Path

import windatlas

PACKAGE = Path(windatlas.__file__).parent
SHARED = "text errors arrays limits lazy workers bundled_files settings tables staging reporting proj_data"
STAGES = "records climate terrain kriging layers siting publish"
JOBS = "config_file config provenance climate_cache study run batch check station starter fetch"
ORDER = [
    *SHARED.split(),
    *STAGES.split(),
    *JOBS.split(),
    "terminal",
    "commands",
    "cli",
    "__main__",
    "__init__",
]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (parts[1] for parts in names if parts[0] == "windatlas" and parts[1] != "__version__")


IMPORTS = {
    (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), imported)
    for path in PACKAGE.rglob("*.py")
    for imported in imported_parts(path)
}


def test_each_part_imports_only_from_those_before_it():
    assert ("layers", "kriging") in IMPORTS
    assert [(part, other) for part, other in IMPORTS if ORDER.index(other) > ORDER.index(part)] == []


def test_kriging_knows_nothing_of_wind():
    assert {other for part, other in IMPORTS if part == "kriging"} <= {*SHARED.split(), "kriging"}


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "windatlas", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rsplit("|", 1)[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "typer" in loaded and "batch" in result.stdout
    assert not loaded & {
        "numpy",
        "pandas",
        "polars",
        "scipy",
        "rasterio",
        "pydantic",
        "matplotlib",
        "dask",
        "pyproj",
    }
