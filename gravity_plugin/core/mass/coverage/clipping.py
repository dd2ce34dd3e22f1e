"""Which cells of a grid hold data, and the exact part of a polygon that they leave bare."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...constants import Array, Bits, Indices
from ...grids.dem import BLOCK
from ...jit import inlined_kernel, kernel

FULL, EMPTY = -1, -2
COVERED, BARE, MIXED = 1, 2, 3

# Edges that agree to this fraction of a cell are one edge.
SNAP = 1e-4


class Cover(NamedTuple):
    """The cells of a grid that hold data. Blocks that no station needs count as FULL."""

    #: For each block from `first_column` and `first_row` on: FULL, EMPTY, or an index into `masks`, of packed bits.
    states: Indices
    masks: Bits
    first_column: int
    first_row: int
    left: int
    top: int
    right: int
    bottom: int
    period: int


@inlined_kernel
def _cell_box(left: float, top: float, right: float, bottom: float) -> tuple[int, int, int, int]:
    i, j = math.floor(left + SNAP), math.floor(top + SNAP)
    return i, j, max(math.ceil(right - SNAP), i + 1), max(math.ceil(bottom - SNAP), j + 1)


@inlined_kernel
def _scan_block(cover: Cover, column: int, row: int, left: int, top: int, right: int, bottom: int) -> int:
    i, j = column - cover.first_column, row - cover.first_row
    state = FULL
    if 0 <= j < cover.states.shape[0] and 0 <= i < cover.states.shape[1]:
        state = cover.states[j, i]
    if state < 0:
        return COVERED if state == FULL else BARE
    found = 0
    for v in range(max(top - row * BLOCK, 0), min(bottom - row * BLOCK, BLOCK)):
        for u in range(max(left - column * BLOCK, 0), min(right - column * BLOCK, BLOCK)):
            found |= COVERED if cover.masks[state, v, u >> 3] >> (7 - (u & 7)) & 1 else BARE
        if found == MIXED:
            break
    return found


@kernel
def _scan(cover: Cover, left: int, top: int, right: int, bottom: int) -> int:
    """Tell whether a box of cells is COVERED, BARE or MIXED."""
    found = BARE if top < cover.top or bottom > cover.bottom else 0
    top, bottom = max(top, cover.top), min(bottom, cover.bottom)
    if top >= bottom:
        return BARE
    if cover.period:
        width = min(right - left, cover.period)
        left = cover.left + (left - cover.left) % cover.period
        right = left + width
    seen = 0
    for turn in range(2 if cover.period else 1):
        start = max(left - turn * cover.period, cover.left)
        end = min(right - turn * cover.period, cover.right)
        if start >= end:
            continue
        seen += end - start
        for row in range(top // BLOCK, (bottom - 1) // BLOCK + 1):
            for column in range(start // BLOCK, (end - 1) // BLOCK + 1):
                found |= _scan_block(cover, column, row, start, top, end, bottom)
                if found == MIXED:
                    return found
    return found | BARE if seen < right - left else found


@kernel
def classify(cover: Cover, boxes: Array, out: Array) -> None:
    """Fill `out` with COVERED, BARE or MIXED for boxes (left, top, right, bottom) in pixels."""
    for n in range(len(out)):
        left, top, right, bottom = _cell_box(boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3])
        out[n] = _scan(cover, left, top, right, bottom)


@inlined_kernel
def _cut(source: Array, count: int, axis: int, limit: float, side: float, target: Array) -> int:
    """Copy the part of a convex polygon on one side of a line, and return its number of corners."""
    kept = 0
    for n in range(count):
        following = (n + 1) % count
        here, there = side * (source[n, axis] - limit), side * (source[following, axis] - limit)
        if here >= 0:
            for channel in range(4):
                target[kept, channel] = source[n, channel]
            kept += 1
        if here * there < 0:
            share = here / (here - there)
            for channel in range(4):
                step = source[following, channel] - source[n, channel]
                target[kept, channel] = source[n, channel] + share * step
            kept += 1
    return kept


@inlined_kernel
def _dividing_line(start: int, end: int, low_edge: int, high_edge: int) -> int:
    if start < low_edge < end:
        return low_edge
    if start < high_edge < end:
        return high_edge
    return (start + end) // 2


def bare_parts(cover: Cover, quads: Array, boxes: Array, out: Array) -> int:
    """Cut away what the grid covers from convex quadrilaterals, leaving smaller ones.

    A corner of `quads` is (u, v) in the covering grid, then (u, v) in the quadrilateral's own; `out`
    gets the latter. The number of parts is returned, even if `out` is too short for them.
    """
    return _bare_parts(cover, quads, boxes, out, np.empty((16, 4)), np.empty((16, 4)), np.empty((128, 4), np.int64))


@kernel
def _bare_parts(
    cover: Cover, quads: Array, boxes: Array, out: Array, polygon: Array, spare: Array, stack: Indices
) -> int:
    parts = 0
    for n in range(len(quads)):
        box = _cell_box(boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3])
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = box
        depth = 1
        while depth:
            depth -= 1
            left, top, right, bottom = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            state = _scan(cover, left, top, right, bottom)
            if state == COVERED:
                continue
            count = _cut(quads[n], 4, 0, float(left), 1.0, spare)
            count = _cut(spare, count, 0, float(right), -1.0, polygon)
            count = _cut(polygon, count, 1, float(top), 1.0, spare)
            count = _cut(spare, count, 1, float(bottom), -1.0, polygon)
            if count < 3:
                continue
            if state == BARE:
                for first in range(1, count - 1, 2):
                    for corner in range(4 if parts < len(out) else 0):
                        source = min(first + corner - 1, count - 1) if corner else 0
                        out[parts, corner, 0] = polygon[source, 2]
                        out[parts, corner, 1] = polygon[source, 3]
                    parts += 1
                continue
            at_side = left < cover.left < right or left < cover.right < right
            at_end = top < cover.top < bottom or top < cover.bottom < bottom
            for channel in range(4):
                stack[depth + 1, channel] = stack[depth, channel]
            if at_side or (not at_end and right - left >= bottom - top):
                stack[depth, 2] = stack[depth + 1, 0] = _dividing_line(left, right, cover.left, cover.right)
            else:
                stack[depth, 3] = stack[depth + 1, 1] = _dividing_line(top, bottom, cover.top, cover.bottom)
            depth += 2
    return parts
