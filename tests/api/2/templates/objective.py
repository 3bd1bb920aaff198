import numpy as np
import rodeo
from numpy.typing import NDArray

Array = NDArray[np.float64]


@rodeo.plugin("@NAME@", "0.1")
class MyPlugin(rodeo.Objective):
    """The integral of the temperature, summed over the states."""

    def prepare(self, mesh: rodeo.Mesh, states: int) -> None:
        self.hat_integrals = mesh.integrate(np.ones(mesh.cells.shape))

    def quadratic_form(self, solution: rodeo.Solution) -> Array:
        """The loss is linear in z, whose first entry is 1. So its form has only a first row."""
        form = np.zeros((solution.z_size, solution.z_size))
        for state in solution.states:
            form[0, state.coefficients] += self.hat_integrals @ state.values
        return form

    def derivative(self, solution: rodeo.Solution, weighting: rodeo.Weighting) -> list[Array]:
        """The derivative of E[pi J] by each state's values. Row 0 of the moments is E[pi z]."""
        return [np.outer(self.hat_integrals, weighting.moments[0, state.coefficients]) for state in solution.states]
