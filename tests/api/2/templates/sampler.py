from typing import Annotated

import numpy as np
import rodeo
from numpy.typing import NDArray


@rodeo.plugin("@NAME@", "0.1")
class MyPlugin(rodeo.Sampler):
    """Monte Carlo samples in antithetic pairs. Each random point of the unit cube comes with its mirror image."""

    pairs: Annotated[int, rodeo.Key("Half the number of samples.", at_least=1)] = 5000
    seed: Annotated[int, "One seed gives one result."] = 1

    def draw(self, law: rodeo.Law, stream: int, count: int) -> tuple[NDArray[np.float64], None]:
        """Returns a row of z for each sample, and None since they are equally likely."""
        points = np.random.default_rng([self.seed, stream]).random((count // 2 or self.pairs, len(law.factors)))
        return law.transform(np.vstack([points, 1 - points])), None
