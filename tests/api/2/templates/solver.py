from typing import Annotated

import numpy as np
import rodeo
from numpy.typing import NDArray

Array = NDArray[np.float64]


@rodeo.plugin("@NAME@", "0.1")
class MyPlugin(rodeo.StateSolver):
    """Conjugate gradients without a preconditioner."""

    iterations: Annotated[int, "The most iterations for one load."] = 100000

    def set_matrix(self, matrix: rodeo.SparseMatrix) -> None:
        self.matrix = matrix  # scipy.sparse.csr_matrix(matrix) would take it as it is.

    def solve(self, loads: Array, guesses: Array, tolerance: float) -> Array:
        """Rodeo checks the residual, so a column that runs out of iterations becomes an error."""
        return np.column_stack([self.solve_column(load, tolerance) for load in loads.T])

    def solve_column(self, load: Array, tolerance: float) -> Array:
        values, columns, row_starts = self.matrix
        solution, residual, direction = np.zeros_like(load), load.copy(), load.copy()
        square = np.dot(load, load)
        goal = tolerance**2 * square
        for _ in range(self.iterations):
            if square <= goal:
                break
            image = np.add.reduceat(values * direction[columns], row_starts[:-1])
            step = square / np.dot(direction, image)
            solution += step * direction
            residual -= step * image
            previous, square = square, np.dot(residual, residual)
            direction = residual + square / previous * direction
        return solution
