"""Between the kernel and a plugin: each class dresses the kernel's arrays up, and checks what comes back."""
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, Reals, Shape, distribution, reals
from ._design import Design, DesignSpace
from ._errors import WrongAnswer
from ._interfaces import (DesignUpdater, Factor, Law, Objective, RiskMeasure, Sampler, Solution, SparseMatrix, State,
                          StateSolver, StochasticModel, UpdateRequest, Weighting)
from ._mesh import Mesh
from ._risks import Laws


def _checked(given: Any, shape: Shape, what: str) -> Reals:
    return reals(given, shape, what, WrongAnswer)


def _unpacked(given: Any, method: str, *names: str) -> tuple[Any, ...]:
    if not isinstance(given, (tuple, list)) or len(given) != len(names):
        raise WrongAnswer(f"{method} must return ({', '.join(names)}), but returned {given!r:.60}.")
    return tuple(given)


def overrides(cls: type, interface: type, method: str) -> bool:
    return getattr(cls, method) is not getattr(interface, method)


class RiskAdapter:
    def __init__(self, risk: RiskMeasure) -> None:
        self.risk = risk
        self.takes_edges = "edges" in inspect.signature(risk.evaluate).parameters

    def laws(self) -> Laws:
        if not isinstance(self.risk.laws, Laws):
            raise WrongAnswer(f"laws is {self.risk.laws!r:.60}. Make it a rodeo.Laws, or a property that is one.")
        return Laws(*map(bool, self.risk.laws))

    def evaluate(self, losses: Reals, probabilities: Reals, edges: Reals) -> tuple[float, Reals]:
        losses.flags.writeable = probabilities.flags.writeable = False  # Sorted in place, they would not match pi.
        shape, more = losses.shape, {"edges": edges} if self.takes_edges else {}
        risk, pi = _unpacked(self.risk.evaluate(losses, probabilities, **more), "evaluate", "risk", "pi")
        value = float(_checked(risk, (), "the risk"))
        return value, _checked(np.full(shape, pi) if np.isscalar(pi) else pi, shape, "pi")

    def unsmoothed(self, losses: Reals, probabilities: Reals) -> float | None:
        risk = self.risk.unsmoothed(losses, probabilities)
        return None if risk is None else float(_checked(risk, (), "the unsmoothed risk"))


class ModelAdapter:
    def __init__(self, model: StochasticModel) -> None:
        self.model = model

    def discretize(self, mesh: Mesh) -> tuple[list[Factor], Reals | Callable[[Reals], Reals]]:
        factors, fields = _unpacked(self.model.discretize(mesh), "discretize", "factors", "fields")
        if not isinstance(factors, (list, tuple)) or not all(isinstance(factor, Factor) for factor in factors):
            raise WrongAnswer(f"the factors must be a list of rodeo.Factor, but are {factors!r:.60}.")
        columns = 1 + sum(factor.coefficients for factor in factors)
        if callable(fields):
            return list(factors), lambda points: _checked(fields(points), (len(points), columns), "the array of fields")
        return list(factors), _checked(fields, (len(mesh.points), columns), "the array of fields")


class SamplerAdapter:
    LentLaw = tuple[list[tuple[Any, ...]], Callable[[Reals], Reals]]

    def __init__(self, sampler: Sampler) -> None:
        self.sampler = sampler

    @staticmethod
    def _law(lent: LentLaw) -> Law:
        return Law([Factor(*factor) for factor in lent[0]], lent[1])

    def method(self) -> int:
        methods = ["random", "fixed", "integral"]
        if self.sampler.method not in methods:
            raise WrongAnswer(f"method is {self.sampler.method!r:.60}. Give one of: {', '.join(methods)}.")
        return methods.index(self.sampler.method)

    def check(self, lent: LentLaw) -> None:
        self.sampler.check(self._law(lent))

    def draw(self, lent: LentLaw, stream: int, count: int) -> tuple[Reals, Reals]:
        law = self._law(lent)
        z, probabilities = _unpacked(self.sampler.draw(law, stream, count), "draw", "z", "probabilities")
        z = _checked(z, (None, law.size), "z")
        return z, distribution(probabilities, max(1, len(z)), "the probabilities", WrongAnswer)

    def integrate(self, lent: LentLaw, form: Reals, risk: Callable[[Reals, Reals], tuple[float, Reals]]
                  ) -> tuple[float, Reals, Reals, Reals]:
        def checked_risk(losses: ArrayLike, probabilities: ArrayLike) -> tuple[float, Reals]:
            values = reals(losses, (None,), "losses")
            return risk(values, distribution(probabilities, max(1, len(values)), "probabilities"))

        given = self.sampler.integrate(self._law(lent), form, checked_risk)
        value, losses, probabilities, moments = _unpacked(given, "integrate", "risk", "losses", "probabilities",
                                                          "moments")
        losses = _checked(losses, (None,), "the array of losses")
        return (float(_checked(value, (), "the risk")), losses,
                distribution(probabilities, max(1, len(losses)), "the probabilities", WrongAnswer),
                _checked(moments, form.shape, "the array of moments"))


class ObjectiveAdapter:
    LentSolution = tuple[Design, list[tuple[Reals, Reals, Reals, Indices, Callable[[], Reals]]], int]

    def __init__(self, objective: Objective) -> None:
        self.objective = objective

    def is_quadratic(self) -> bool:
        return overrides(type(self.objective), Objective, "quadratic_form")

    def prepare(self, mesh: Mesh, states: int) -> None:
        self.mesh = mesh
        self.objective.prepare(mesh, states)

    def _solution(self, lent: LentSolution) -> Solution:
        def by_cell(sources: Callable[[], Reals]) -> Callable[[], Reals]:
            return lambda: sources().reshape(*self.mesh.cells.shape, -1)

        design, states, z_size = lent
        return Solution(self.mesh, design, [State(*state[:4], by_cell(state[4])) for state in states], z_size)

    def quadratic_form(self, lent: LentSolution) -> Reals:
        return _checked(self.objective.quadratic_form(self._solution(lent)), (lent[2], lent[2]), "the quadratic form")

    def losses(self, lent: LentSolution, z: Reals) -> Reals:
        return _checked(self.objective.losses(self._solution(lent), z), (len(z),), "the array of losses")

    def derivative(self, lent: LentSolution, moments: Reals, z: Reals, weights: Reals) -> tuple[list[Reals], Reals]:
        solution, weighting = self._solution(lent), Weighting(moments, z, weights)
        given = self.objective.derivative(solution, weighting)
        if not isinstance(given, (list, tuple)) or len(given) != len(solution.states):
            raise WrongAnswer(f"derivative must return a list of {len(solution.states)} arrays, one a state.")
        theta = self.objective.theta_derivative(solution, weighting)
        return ([_checked(loads, state.values.shape, "the derivative") for loads, state in zip(given, solution.states)],
                np.empty(0) if theta is None else _checked(theta, self.mesh.measures.shape, "the derivative by θ"))


class SolverAdapter:
    def __init__(self, solver: StateSolver) -> None:
        self.solver = solver
        self.prepare = solver.prepare

    def set_matrix(self, values: Reals, columns: Indices, row_starts: Indices) -> None:
        self.solver.set_matrix(SparseMatrix(values, columns, row_starts))

    def solve(self, loads: Reals, guesses: Reals, tolerance: float) -> Reals:
        return _checked(self.solver.solve(loads, guesses, tolerance), loads.shape, "the array of solutions")


class UpdaterAdapter:
    def __init__(self, updater: DesignUpdater) -> None:
        self.updater = updater

    def prepare(self, mesh: Mesh) -> None:
        self.mesh = mesh

    def update(self, space: DesignSpace, design: Design, objective: float, slopes: tuple[Reals, Reals], optimum: Design,
               decrease: float, lent: tuple[Callable[[Design], Any], ...], kept: tuple[Reals, list[Reals]],
               is_like_energy: bool, smoothing: float) -> tuple[Reals, list[Reals]]:
        def checking(function: Callable[[Design], Any]) -> Callable[[Design], Any]:
            return lambda trial: function(space._checked(*trial))

        evaluate, sensitivity_at, move_to = map(checking, lent)
        request = UpdateRequest(self.mesh, space, design, objective, *slopes, optimum, decrease, evaluate,
                                kept[0].tolist(), is_like_energy, smoothing, sensitivity_at, move_to, kept[1])
        self.updater.update(request)
        arrays = [_checked(array, (None, *np.shape(array)[1:]), "arrays") for array in request.arrays]
        return _checked(request.memory, (None,), "memory"), [array.reshape(len(array), -1) for array in arrays]


# For each interface: its kind, its adapter, and the methods that a plugin must have, of each tuple one.
KINDS: dict[type, tuple[str, Callable[[Any], object], list[tuple[str, ...]]]] = {
    RiskMeasure: ("risk", RiskAdapter, [("evaluate",)]),
    StochasticModel: ("model", ModelAdapter, [("discretize",)]),
    Sampler: ("sampler", SamplerAdapter, [("draw", "integrate")]),
    Objective: ("objective", ObjectiveAdapter, [("quadratic_form", "losses"), ("derivative",)]),
    StateSolver: ("solver", SolverAdapter, [("set_matrix",), ("solve",)]),
    DesignUpdater: ("updater", UpdaterAdapter, [("update",)])}
