from typing import Annotated

import numpy as np
import rodeo
from numpy.typing import NDArray

Array = NDArray[np.float64]


@rodeo.plugin("@NAME@", "0.1")
class MyPlugin(rodeo.RiskMeasure):
    """The mean loss, plus the mean excess over it."""

    weight: Annotated[float, rodeo.Key("How much the excess counts.", at_least=0, at_most=1)] = 0.5
    laws = rodeo.COHERENT  # `rodeo test-plugin` checks what you promise here.

    def evaluate(self, losses: Array, probabilities: Array) -> tuple[float, Array]:
        """Returns the risk and pi. The risk's derivative by loss i is probabilities[i] * pi[i]."""
        mean = np.dot(probabilities, losses)
        above = losses > mean
        excess = np.dot(probabilities, above * (losses - mean))
        return mean + self.weight * excess, 1 + self.weight * (above - np.dot(probabilities, above))
