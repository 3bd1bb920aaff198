"""Does what `rodeo run` does, output included, through the Python module. Values after --set are JSON."""
import argparse
import json

import numpy as np
import rodeo
from numpy.typing import NDArray

Array = NDArray[np.float64]


@rodeo.plugin("numpy_cvar")
class NumpyCvar(rodeo.RiskMeasure):
    """CVaR with none of the kernel's help."""
    tail: float
    laws = rodeo.COHERENT

    def evaluate(self, losses: Array, probabilities: Array) -> tuple[float, Array]:
        order = np.argsort(-losses)
        weights = np.empty_like(losses)
        weights[order] = np.diff(np.minimum(np.cumsum(probabilities[order]) / self.tail, 1), prepend=0)
        return np.dot(weights, losses), weights / probabilities


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--out", required=True)
    parser.add_argument("--set", action="append", default=[])
    given = parser.parse_args()
    changes = {path: json.loads(value) for path, value in (assignment.split("=", 1) for assignment in given.set)}
    rodeo.run(given.scenario, changes).save(given.out)
