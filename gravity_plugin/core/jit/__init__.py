"""Kernels: functions that numba compiles on first use, and that numpy runs on whole arrays without it.

No kernel reorders its arithmetic, so both ways give the same numbers on every processor, apart from rounding.
"""

from .cache import source_digest
from .compiler import compilation_started, fallback_note, install_hint, why_uncompiled
from .kernels import Function, allocating_kernel, fused_kernel, inlined_kernel, kernel, kernel_or
from .primitives import Lane, anywhere, gather, greater, lanes, lanes_down, largest, lesser, select, total, unsigned

__all__ = [
    "Function",
    "Lane",
    "allocating_kernel",
    "anywhere",
    "compilation_started",
    "fallback_note",
    "fused_kernel",
    "gather",
    "greater",
    "inlined_kernel",
    "install_hint",
    "kernel",
    "kernel_or",
    "lanes",
    "lanes_down",
    "largest",
    "lesser",
    "select",
    "source_digest",
    "total",
    "unsigned",
    "why_uncompiled",
]
