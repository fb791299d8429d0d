"""Solving (1 + leak) x - M x = b, where M holds chances of moving between situations."""

from typing import Any

import numpy as np

from knotwise.problems.arrays import Floats, Ints

_DENSE_UP_TO = 150
_DENSE_IF_FULLER_THAN = 0.005
_LARGEST_DENSE = 6000


class Factors:
    """A leak makes the system regular even when a policy has several cycles."""

    def __init__(self, rows: Ints, columns: Ints, weights: Floats, size: int, leak: float) -> None:
        self._dense: Floats | None = None
        self._factors: Any = None
        # Discounting by less than rounding would leave the system singular.
        diagonal = 1 + max(leak, 1e-15)
        full = len(weights) > _DENSE_IF_FULLER_THAN * size**2 and size <= _LARGEST_DENSE
        if size <= _DENSE_UP_TO or full:
            self._dense = -1.0 * np.bincount(rows * size + columns, weights, size**2).reshape(
                size, -1
            )
            self._dense.flat[:: size + 1] += diagonal
            if size > _DENSE_UP_TO:
                from scipy.linalg import lu_factor

                self._factors = lu_factor(self._dense, overwrite_a=True, check_finite=False)
        else:
            from scipy.sparse import csc_array, eye_array
            from scipy.sparse.linalg import splu

            moves = csc_array((weights, (rows, columns)), shape=(size, size))
            self._factors = splu((diagonal * eye_array(size) - moves).tocsc())

    def solve(self, right: Floats) -> Floats:
        if self._factors is None:
            assert self._dense is not None
            return np.linalg.solve(self._dense, right)
        if self._dense is None:
            return np.asarray(self._factors.solve(right))
        from scipy.linalg import lu_solve

        return np.asarray(lu_solve(self._factors, right, check_finite=False))
