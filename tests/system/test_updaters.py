"""An outside updater's steps are its own. These are in Python, which reaches the kernel through the C++ interface."""
import numpy as np
import pytest
from conftest import scenario
from pytest import approx
from python_module import quietly, rd
from test_optimiser import PEAK, hot_spots
from test_truth import sink

pytestmark = quietly
PRICE = 0.03
PAPER = scenario(volume=None, regularizer=f"{PRICE} * theta", stop={"iterations": 6, "tolerance": 0})


def steps_4_and_5(space, theta_slope, m):
    """As printed: θ is a zero of the slope of  −F(θ, M) + h(θ), which rises with θ, and A attains F."""
    def gain(theta):
        return np.einsum("cij,cij->c", space.best_laminate(theta, m).conductivity, m)

    low, high = np.zeros(len(m)), np.ones(len(m))
    for _ in range(40):
        middle = (low + high) / 2
        below, above = np.maximum(middle - 1e-5, 0), np.minimum(middle + 1e-5, 1)
        rises = theta_slope - (gain(above) - gain(below)) / (above - below) + PRICE > 0
        low, high = np.where(rises, low, middle), np.where(rises, middle, high)
    return space.best_laminate((low + high) / 2, m)


@rd.plugin("as_printed")
class AsPrinted(rd.DesignUpdater):
    def update(self, request):
        request.move_to(steps_4_and_5(request.space, request.theta_slope, request.m))


@rd.plugin("crawling")
class Crawling(rd.DesignUpdater):
    share: float = 0

    def update(self, request):
        if self.share:
            request.evaluate(towards_optimum(request, self.share))


def towards_optimum(request, share):
    return request.space.project(*(now + share * (goal - now)
                                   for now, goal in zip(request.design, request.local_optimum)))


@pytest.mark.parametrize("goal", ["maximize", "minimize"])
def test_the_papers_algorithm_gets_the_history_of_a_loop_by_hand(goal):
    # For the minimised energy it does not descend, and the run must follow it all the same.
    changes = {"objective.goal": goal, "mesh.tiles": False, "updater.plugin": "as_printed"}
    problem = rd.Problem(PAPER, changes)
    design, measures, by_hand = problem.initial_design, problem.mesh.measures, []
    for _ in range(7):
        _, objective, by_theta, by_conductivity = problem.evaluate(design)
        by_hand.append(objective)
        design = steps_4_and_5(problem.space, by_theta / measures - PRICE, -by_conductivity / measures[:, None, None])
    history = problem.optimize().history
    assert history["objective"] == approx(by_hand, rel=1e-6) and set(history["step"][1:]) == {"as_printed"}
    assert (np.diff(by_hand) > 0).any() == (goal == "minimize")


@pytest.mark.parametrize("case", [sink(32), hot_spots(objective=PEAK, risk={"plugin": "worst_case"}),
                                  hot_spots(risk={"plugin": "var", "tail": 0.1}), scenario(stop=None)])
@pytest.mark.parametrize("relaxed", [None, False])
def test_a_slow_or_idle_updater_never_converges(case, relaxed):
    def run(share):
        return rd.run(case, {"updater": {"plugin": "crawling", "share": share}, "stop": {"iterations": 25},
                             "initial": {} if relaxed is None else {"relaxed": relaxed}})

    idle, slow = run(0), run(1e-5)
    assert (idle.status, idle.summary["stopped_by"]) == ("stalled", "no_descent") and slow.status != "converged"
    assert all("start" in step for step in idle.history["step"]) and (relaxed is None or len(idle.history) == 1)
    assert slow.history["optimality"][:len(idle.history)] == approx(idle.history["optimality"], rel=1e-12)
    assert slow.summary["optimality"] > 1e-4


def test_the_sensitivity_at_a_trial_is_the_slope_of_what_evaluate_gives():
    @rd.plugin("differencing")
    class Differencing(rd.DesignUpdater):
        def update(self, request):
            left, middle, right = (towards_optimum(request, share) for share in (0.3 - 1e-3, 0.3, 0.3 + 1e-3))
            by_theta, m = request.sensitivity_at(middle)
            density = by_theta * (right.theta - left.theta) - np.einsum(
                "cij,cij->c", m, right.conductivity - left.conductivity)
            seen.append((request.evaluate(right) - request.evaluate(left), density @ request.mesh.measures,
                         request.smoothing, len(set(request.space.tiles))))

    seen = []
    rd.run(hot_spots(objective=PEAK, risk={"plugin": "worst_case"}),
           {"updater.plugin": "differencing", "stop.iterations": 2, "initial.relaxed": False})
    for change, predicted, smoothing, tiles in seen:
        assert change == approx(predicted, rel=2e-3) and smoothing > 0 and tiles == 2 * 8 * 8
    assert len(seen) >= 2


def test_arrays_survive_a_checkpoint(tmp_path):
    @rd.plugin("keeping")
    class Keeping(rd.DesignUpdater):
        def update(self, request):
            seen.append(list(request.arrays))
            request.arrays[:] = request.design
            request.move_to(towards_optimum(request, 0.1))

    seen, designs = [], []
    changes = {"updater.plugin": "keeping", "initial.relaxed": False}
    first = rd.run(sink(8), {**changes, "stop.iterations": 2}, callback=lambda _, design: designs.append(design))
    first.save(tmp_path)
    rd.Problem(sink(8), {**changes, "stop.iterations": 3}).resume(tmp_path)
    theta, conductivity = seen[2]
    assert not seen[0] and (theta[:, 0] == designs[1].theta).all()
    assert (conductivity.reshape(-1, 2, 2) == designs[1].conductivity).all()


def test_an_array_of_another_size_is_refused():
    @rd.plugin("hoarding")
    class Hoarding(rd.DesignUpdater):
        def update(self, request):
            request.arrays.append(np.zeros(5))

    with pytest.raises(rd.Error, match="hoarding.*5 rows"):
        rd.run(scenario(), {"updater.plugin": "hoarding"})


def test_an_outside_risk_with_kinks_is_smoothed_like_a_shipped_one():
    @rd.plugin("largest")
    class Largest(rd.RiskMeasure):
        def evaluate(self, losses, probabilities):
            return losses.max(), (np.arange(len(losses)) == losses.argmax()) / probabilities

    shipped, own = (rd.run(hot_spots(risk={"plugin": name})) for name in ("worst_case", "largest"))
    assert own.status == "converged" and own.risk == approx(shipped.risk, rel=1e-4)
