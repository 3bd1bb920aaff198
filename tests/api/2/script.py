"""A user's script for release 2's Python module. Its argument is scenarios/cooling.json."""
import sys

import numpy as np
import rodeo


@rodeo.plugin("frozen_cvar")
class FrozenCvar(rodeo.RiskMeasure):
    tail: float = 0.5
    laws = rodeo.COHERENT

    def evaluate(self, losses, probabilities):
        rodeo.warn("from the plugin")
        return rodeo.cvar(losses, probabilities, tail=self.tail)


small = {"mesh.cells": [8, 8], "risk": {"plugin": "cvar", "tail": 0.5}, "stop": {"iterations": 3, "tolerance": 0}}
seen = []
result = rodeo.run(sys.argv[1], small, callback=lambda iteration, design: seen.append(iteration.risk), threads=1)
assert result.status == "iteration_limit" and list(result.history["risk"]) == seen
assert result.summary["risk"] == result.risk and result.conductivity.shape == (len(result.theta), 2, 2)
assert result.temperatures[0].mean.shape == (len(result.points),) and result.cells.shape == (128, 3)

own = rodeo.run(sys.argv[1], set={**small, "risk": {"plugin": "frozen_cvar"}})
assert np.isclose(own.risk, result.risk) and "from the plugin" in own.summary["warnings"]
rodeo.check_plugin("frozen_cvar")

problem = rodeo.Problem(sys.argv[1], small)
risk, objective, gradient, by_conductivity = problem.evaluate(result.theta, result.conductivity)
assert np.isclose(risk, result.risk) and by_conductivity.shape == result.conductivity.shape
assert np.isclose(problem.optimize(problem.initial_design).risk, result.risk)
result.save("saved")
assert np.isclose(problem.resume("saved").risk, result.risk)

mesh = {"points": result.points, "cells": result.cells, "regions": {"all": np.ones(128, bool)}}
table = {"plugin": "measured", "table": {"all": [1, 2]}}
arrays = {**problem.scenario, "mesh": mesh, "states": [{"load": table}]}
del arrays["sampler"]
rows = rodeo.study(arrays, {"sweep": {"risk.tail": [1, 0.5]}})
assert [row["risk.tail"] for row in rows] == [1, 0.5] and np.isclose(rows[1]["risk"] / rows.results[0].risk, 1.6)

assert rodeo.Risk("cvar", tail=0.5)([1, 3])[0] == 3 and rodeo.quantile([1, 2, 3, 4], tail=0.5) == 2
try:
    rodeo.run(sys.argv[1], {"risk.tial": 1})
except rodeo.InputError as error:
    assert isinstance(error, rodeo.Error) and isinstance(error, ValueError)
else:
    raise AssertionError("an unknown key was accepted")
