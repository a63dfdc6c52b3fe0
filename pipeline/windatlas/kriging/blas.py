"""Keeping the linear algebra library on one thread."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Matrices of a few hundred rows are faster without the library's threads, which also fight our own."""
    return _controller().limit(limits=1, user_api="blas")
