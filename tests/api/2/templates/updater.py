from typing import Annotated

import rodeo


@rodeo.plugin("@NAME@", "0.1")
class MyPlugin(rodeo.DesignUpdater):
    """Damped optimality criteria. It moves towards the local optimum, halving the step until the objective falls."""

    step: Annotated[float, rodeo.Key("The share of the way to try first.", above=0, at_most=1)] = 0.5

    def update(self, request: rodeo.UpdateRequest) -> None:
        start, goal = request.design, request.local_optimum
        for halvings in range(12):
            step = self.step / 2**halvings
            # A trial must be a composite in each cell, and meet the volume. `project` sees to both.
            trial = request.space.project(start.theta + step * (goal.theta - start.theta),
                                          start.conductivity + step * (goal.conductivity - start.conductivity))
            if request.evaluate(trial) < request.objective:
                return
