"""The six kinds of plugin, and what their methods receive. Every array is a copy, which the plugin may keep."""
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, Reals, distribution, reals
from ._design import Design, DesignSpace
from ._keys import annotated_keys
from ._mesh import Mesh
from ._risks import Laws


class Plugin:
    """Each annotated attribute of a subclass is a key of its block in a scenario, and the docstring describes it.

    The keys are checked, and then set as attributes. `__post_init__` may check more, and raise InputError.
    """
    examples: ClassVar[Sequence[Mapping[str, Any]]] = ()
    """The keys that `check_plugin` and `rodeo test-plugin` try."""
    example_files: ClassVar[Mapping[str, str]] = {}
    """The text of each file that the examples name."""
    exactly_one_of: ClassVar[Sequence[str]] = ()
    """Keys that are alternatives. Those not given are None."""

    def __init__(self, **keys: Any) -> None:
        cls: type = type(self)
        unknown = keys.keys() - annotated_keys(cls).keys()
        if unknown:
            raise TypeError(f"{cls.__name__} has no key {min(unknown)}.")
        vars(self).update(keys)
        self.__post_init__()

    def __post_init__(self) -> None:
        pass


class RiskMeasure(Plugin):
    """Turns the losses of all outcomes into one number."""
    laws: Laws = Laws()

    def evaluate(self, losses: Reals, probabilities: Reals) -> tuple[float, ArrayLike]:
        """Returns the risk and `pi`: the risk's derivative by loss i is probabilities[i] * pi[i].

        With a third parameter `edges`, it also gets the bounds of the slices that the sampler `exact` cuts.
        """
        raise NotImplementedError

    def unsmoothed(self, losses: Reals, probabilities: Reals) -> float | None:
        """Where `evaluate` smooths the risk to get a gradient: the risk itself, which validation then reports."""
        return None


@dataclass(frozen=True, eq=False)
class Factor:
    """One independent source of randomness: a continuous variable, or a table whose rows are joint outcomes."""
    distribution: str = ""
    quantile: Callable[[float], float] | None = None
    mean: float = 0
    variance: float = 1
    rows: Reals = field(default_factory=lambda: np.empty((0, 0)))
    probabilities: Reals = field(default_factory=lambda: np.empty(0))

    @classmethod
    def normal(cls) -> "Factor":
        """With the mean 0 and the variance 1."""
        from statistics import NormalDist  # It is slow to import, and few need it.
        return cls("normal", NormalDist().inv_cdf)

    @classmethod
    def continuous(cls, quantile: Callable[[float], float], mean: float, variance: float) -> "Factor":
        """`quantile` maps a probability between 0 and 1 to the variable."""
        name = f"a law with the quartiles {[float(quantile(p)) for p in (0.25, 0.5, 0.75)]}"
        return cls(name, quantile, float(reals(mean, (), "mean")), float(reals(variance, (), "variance")))

    @classmethod
    def table(cls, rows: ArrayLike, probabilities: ArrayLike | None = None) -> "Factor":
        """A row an outcome, and a column a coefficient."""
        values = reals(rows, (None, None), "rows")
        return cls(rows=values, probabilities=distribution(probabilities, max(1, len(values)), "probabilities"))

    @property
    def coefficients(self) -> int:
        return 1 if self.quantile else int(self.rows.shape[1])


class StochasticModel(Plugin):
    """A random heat source f₀ + ξ₁ f₁ + ξ₂ f₂ + …, whose coefficients ξ come from independent factors."""

    def discretize(self, mesh: Mesh) -> tuple[Sequence[Factor], ArrayLike | Callable[[Reals], ArrayLike]]:
        """Returns the factors, and the fields f₀, f₁, … as columns: either a function that gives a row for each of
        some points, or an array with a row a node."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Law:
    """The law of z = (1, ξ₁, ξ₂, …). Its functions work only during the call that got it."""
    factors: list[Factor]
    _transform: Callable[[Reals], Reals] = field(repr=False)

    @property
    def size(self) -> int:
        """The length of z."""
        return 1 + sum(factor.coefficients for factor in self.factors)

    def transform(self, uniforms: ArrayLike) -> Reals:
        """Maps points of the unit cube, with a column a factor, to a row of z each."""
        points = reals(uniforms, (None, len(self.factors)), "uniforms")
        if ((points < 0) | (points > 1)).any():
            raise ValueError("uniforms must lie between 0 and 1.")
        return self._transform(points)


class Sampler(Plugin):
    """Chooses the outcomes that stand for a law."""
    method: Literal["random", "fixed", "integral"] = "random"
    """`random` is validated on fresh streams, `fixed` is a quadrature rule, and `integral` has `integrate`."""

    def check(self, law: Law) -> None:
        """Raises InputError for a law that this sampler cannot handle."""

    def draw(self, law: Law, stream: int, count: int) -> tuple[ArrayLike, ArrayLike | None]:
        """Returns z, with a row an outcome, and their probabilities, or None for equal ones.

        One stream always gives the same samples, and different streams independent ones. `count` is about how many
        are wanted, or 0 for the number that the scenario gives.
        """
        raise NotImplementedError

    def integrate(self, law: Law, form: Reals, risk: Callable[[ArrayLike, ArrayLike], tuple[float, Reals]]
                  ) -> tuple[float, ArrayLike, ArrayLike, ArrayLike]:
        """For the loss zᵀ form z. Returns the risk, the losses and probabilities it is of, and E[pi z zᵀ]."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class State:
    """One heat equation, solved for each mode. In the outcome z, the temperature is values @ z[coefficients]."""
    values: Reals
    """nodes × modes"""
    loads: Reals
    """Each mode's sources and fluxes, integrated against each node's hat function."""
    work: Reals
    """loadsᵀ values"""
    coefficients: Indices
    sources: Callable[[], Reals]
    """Gives the modes' sources at the quadrature points, during the call that got this state."""


class Solution(NamedTuple):
    mesh: Mesh
    design: Design
    states: list[State]
    z_size: int


class Weighting(NamedTuple):
    """How much each outcome counts in the risk."""
    moments: Reals
    """E[pi z zᵀ], which is all that a quadratic objective needs."""
    z: Reals
    """The samples; none under a sampler that integrates."""
    weights: Reals
    """Each sample's probability times its pi."""


class Objective(Plugin):
    """The loss J of one outcome. Define `quadratic_form` or `losses`. Under MPI, give this rank's share."""

    def prepare(self, mesh: Mesh, states: int) -> None:
        """Called once, before any computing."""

    def quadratic_form(self, solution: Solution) -> ArrayLike:
        """The matrix C of J = zᵀ C z. A sample then costs nothing that grows with the mesh."""
        raise NotImplementedError

    def losses(self, solution: Solution, z: Reals) -> ArrayLike:
        """J for each row of z."""
        raise NotImplementedError

    def derivative(self, solution: Solution, weighting: Weighting) -> Sequence[ArrayLike]:
        """For each state, the derivative of E[pi J] by its `values`, with pi held fixed."""
        raise NotImplementedError

    def theta_derivative(self, solution: Solution, weighting: Weighting) -> ArrayLike | None:
        """If J depends on θ directly: the derivative of E[pi J] by each cell's θ, divided by the cell's measure."""
        return None


class SparseMatrix(NamedTuple):
    """Compressed rows, as `scipy.sparse.csr_matrix` takes them. It is symmetric and positive definite."""
    values: Reals
    columns: Indices
    row_starts: Indices


class StateSolver(Plugin):
    """Solves the heat equation's linear systems, on one rank. Rodeo checks its residuals."""

    def prepare(self, mesh: Mesh) -> None:
        """Called once, before the first matrix, which has a row a node."""

    def set_matrix(self, matrix: SparseMatrix) -> None:
        """Called whenever the matrix has new values. Its pattern never changes."""
        raise NotImplementedError

    def solve(self, loads: Reals, guesses: Reals, tolerance: float) -> ArrayLike:
        """A solution for each column of `loads`, whose residual is at most `tolerance` times that column's norm."""
        raise NotImplementedError


def _outside_a_run(trial: Design) -> NoReturn:
    raise NotImplementedError("only the request of a run can do this.")


@dataclass(frozen=True, eq=False)
class UpdateRequest:
    """What an updater knows in one iteration."""
    mesh: Mesh
    space: DesignSpace
    design: Design
    objective: float
    """The merit function at `design`: the risk plus the regularizer, with kinks smoothed and roughness penalised."""
    theta_slope: Reals
    m: Reals
    """Without the regularizer, it changes by the integral of theta_slope δθ − m : δA. A is the conductivity."""
    local_optimum: Design
    """The best design if those slopes stayed as they are."""
    expected_decrease: float
    """What that design would then gain."""
    evaluate: Callable[[Design], float]
    """The objective of a trial in `space`. It works only during this call."""
    memory: list[float]
    """Numbers to keep between iterations; change the list in place. Checkpoints save them."""
    is_like_energy: bool
    """If not, a long step towards `local_optimum` makes rough designs."""
    smoothing: float = 0
    """The width over which kinks are rounded off, as a share of the loss's scale; 0 where there are none."""
    sensitivity_at: Callable[[Design], tuple[Reals, Reals]] = _outside_a_run
    """`theta_slope` and `m` at a trial. For the one evaluated last, that takes only adjoint solves."""
    move_to: Callable[[Design], None] = _outside_a_run
    """Makes a trial the next iterate, even if that is uphill."""
    arrays: list[Reals] = field(default_factory=list)
    """Like `memory`, for arrays with a row a cell. They come back with two axes: a tensor's entries form one row."""


class DesignUpdater(Plugin):
    """Proposes the next design."""

    def update(self, request: UpdateRequest) -> None:
        """Tries designs with `request.evaluate`. Rodeo moves to the best, if that lowers the objective, unless
        one is given to `request.move_to`."""
        raise NotImplementedError
