from collections.abc import Callable
from typing import Annotated

import numpy as np
import rodeo
from numpy.typing import NDArray

Array = NDArray[np.float64]


@rodeo.plugin("@NAME@", "0.1")
class MyPlugin(rodeo.StochasticModel):
    """A load of known shape and random size. It is (1 + spread ξ) × shape, with a standard normal ξ."""

    shape: Annotated[rodeo.Field, "The mean load."]
    spread: Annotated[float, rodeo.Key("The standard deviation, relative to the mean.", at_least=0)] = 0.3
    examples = [{"shape": "1 + x"}]

    def discretize(self, mesh: rodeo.Mesh) -> tuple[list[rodeo.Factor], Callable[[Array], Array]]:
        def fields(points: Array) -> Array:
            """A row a point. Column 0 is the mean, and column j is multiplied by ξ_j."""
            return np.outer(self.shape(points), [1, self.spread])

        return [rodeo.Factor.normal()], fields
