"""Compiles numerical kernels with Numba, and keeps the machine code wherever a folder can be written."""

import logging
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from numba import njit

Kernel = TypeVar("Kernel", bound=Callable[..., object])


def compiled(**options: object) -> Callable[[Kernel], Kernel]:
    """Numba's `njit` with these options. Its cache lies beside the source, or else in the user's home."""

    def compile_(kernel: Kernel) -> Kernel:
        made: Kernel
        try:
            made = njit(cache=True, **options)(kernel)
        except RuntimeError:  # Numba has found no folder to write to
            _warn_once()
            made = njit(**options)(kernel)
        return made

    return compile_


@cache
def _warn_once() -> None:
    logging.getLogger(__name__).warning(
        "there is no folder in which to keep compiled code, so every run compiles it again; "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )
