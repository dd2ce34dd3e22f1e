"""Sparse weighted least squares, for a design whose first unknowns never share a row."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..constants import Array, Mask
from ..tasks import Monitor

if TYPE_CHECKING:
    from scipy.sparse import spmatrix

#: Added to the unit diagonal, so that a singular system factors and shows what is free.
_RIDGE = 1e-13
_COLUMNS_AT_ONCE = 128


class Normals:
    """The factored normal equations of a design matrix and its weights."""

    def __init__(self, design: spmatrix, weights: Array) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self.design, self.weights = design, weights
        self._weighted = (sparse.diags(weights) @ design).T.tocsr()
        self._matrix = (self._weighted @ design).tocsr()
        diagonal = self._matrix.diagonal()
        self._scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        scaling = sparse.diags(self._scale)
        unit = scaling @ self._matrix @ scaling + _RIDGE * sparse.identity(len(diagonal))
        self._factors = splu(unit.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def fit(self, values: Array) -> Array:
        """Return the unknowns that fit observed values best."""
        unknowns = np.zeros(len(self._scale))
        # Each further pass takes out what the ridge and rounding left.
        for _ in range(3):
            unknowns += self._solve(self._weighted @ (values - self.design @ unknowns))
        return unknowns

    def responses(self, columns: spmatrix | Array) -> tuple[Array, Array]:
        """Return the fit to each column, and the weighted products of what those fits leave."""
        from scipy import sparse

        right = self._weighted @ columns
        fits = self._solve(right.toarray() if sparse.issparse(right) else right)
        products = columns.T @ (sparse.diags(self.weights) @ columns)
        return fits, (products.toarray() if sparse.issparse(products) else products) - right.T @ fits

    def free(self) -> Mask:
        """Tell which unknowns the observations leave undetermined."""
        probe = np.random.RandomState(0).normal(size=(len(self._scale), 2))
        # Only directions that rest on the ridge alone keep their size through repeated solves.
        for _ in range(3):
            probe = _RIDGE * self._factors.solve(probe)
        return np.asarray(abs(probe).max(axis=1) > 1e-6)

    def variances(self, apart: int, monitor: Monitor) -> Array:
        """Return the diagonal of the inverse. The first `apart` unknowns share no row.

        Only the other unknowns' columns of the inverse Q are solved for. The rest follows from the diagonal of N Q = I.
        """
        count = len(self._scale)
        found, links = np.ones(count), self._matrix[:apart].tocsc()
        for start in range(apart, count, _COLUMNS_AT_ONCE):
            monitor.progress((start - apart) / (count - apart))
            end = min(start + _COLUMNS_AT_ONCE, count)
            columns, link = self._solve(np.eye(count, end - start, -start)), links[:, start:end].tocoo()
            found[:apart] -= np.bincount(link.row, link.data * columns[link.row, link.col], apart)
            found[start:end] = columns[start:end].diagonal()
        found[:apart] *= self._scale[:apart] ** 2
        return found

    def _solve(self, right: Array) -> Array:
        scale = self._scale.reshape(-1, *[1] * (right.ndim - 1))
        return np.asarray(scale * self._factors.solve(scale * right))
