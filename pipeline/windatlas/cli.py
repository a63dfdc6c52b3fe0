"""The ``windatlas`` command. Commands import the stages only when they run, so ``--help`` is quick."""

from __future__ import annotations

import importlib
import pkgutil
import sys

import typer

from windatlas import commands
from windatlas.errors import WindAtlasError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def _root() -> None:
    """From weather-station wind records to a wind atlas."""


for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(importlib.import_module(f"{commands.__name__}.{_module.name}").command)


def main() -> None:
    """Run the command line, turning bad input into a message and exit code 2."""
    try:
        app()
    except WindAtlasError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
