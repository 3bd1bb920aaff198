"""Seeded random problems, small enough to solve again on a finer mesh."""
import random

from conftest import scenario, sets
from meshes import CUBE, HALVES, gmsh

CONVEX_RISKS = [{"plugin": "expectation"}, {"plugin": "cvar", "tail": 0.1}, {"plugin": "entropic_var", "tail": 0.2},
                {"plugin": "mean_cvar", "tail": 0.05, "weight": 0.5}, {"plugin": "worst_case"}]
OTHER_RISKS = [{"plugin": "mean_deviation", "weight": 1}, {"plugin": "var", "tail": 0.1}]
OTHER_OBJECTIVES = [{"plugin": "integral", "g_alpha": "u^2", "g_beta": "u^2"},
                    {"plugin": "integral", "g_alpha": "x * u^4", "g_beta": "x * u^4"},
                    {"plugin": "tracking", "u_alpha": "0.3 * x", "u_beta": "0.3 * x"}]


def random_state(dice, may_differ, is_box):
    cold = dice.choice([0, 0, 0.2])
    other = "0.1 * y" if may_differ and dice.random() < 0.3 else cold
    sink = dice.choice([{"value": cold}, {"transfer": dice.choice([3, 50]), "ambient": cold},
                        {"transfer": "y > 0.5 ? 1e8 : 0" if is_box else 1e8, "ambient": cold}])
    far = dice.choice([[], [{"flux": "0.5 * y"}], [{"value": other}], [{"transfer": "1 + y", "ambient": other}]])
    field = {"plugin": "karhunen_loeve", "mean": 1, "sigma": 1, "correlation_length": 0.5,
             "terms": dice.choice([1, 12])}
    fixed = {"plugin": "deterministic", "mean": "1 + x * y"}
    load = dice.choice([
        fixed, field if is_box else fixed,  # On a file mesh, the modes' signs can change with the refinement.
        {"plugin": "expansion", "mean": "2 * y", "modes": [{"shape": "x", "distribution": "uniform"},
                                                           {"shape": "cos(4 * y)"}]}])
    absorption = {"absorption": "0.3 + x", "ambient": cold} if dice.random() < 0.2 else {}
    return {"load": load, "boundary": [{"on": "left", **sink}] + [{"on": "right", **side} for side in far],
            **absorption}


def random_problem(seed, folder, certifiable=False):
    dice = random.Random(seed)
    kind = ["box", "box", "file", "cube", "box", "solid"][seed % 6]
    mesh = {"box": lambda: {"size": [1, 1], "cells": [dice.randint(20, 30), 2 * dice.randint(10, 15)]},
            "cube": lambda: {"size": [1, 1, 1], "cells": [dice.randint(8, 10), 10, 8]},
            "file": lambda: gmsh(folder, HALVES, 0.045), "solid": lambda: gmsh(folder, CUBE, 0.12, 3)}[kind]()
    energies = [{"plugin": "energy", "goal": goal} for goal in ("minimize", "minimize", "maximize")]
    objective = dice.choice(energies + ([] if certifiable else OTHER_OBJECTIVES))
    alpha = dice.choice([0.5, 0.1] if objective.get("goal") == "maximize" else [0.5, 0.1, 1e-3, 1e-6])
    states = [random_state(dice, not certifiable, "cells" in mesh)
              for _ in range(dice.choice([1, 1, 2]) if "goal" in objective else 1)]
    return scenario(mesh=mesh, materials={"alpha": alpha, "beta": 1}, states=states, objective=objective,
                    risk=dice.choice(CONVEX_RISKS + ([] if certifiable else OTHER_RISKS)),
                    sampler={"plugin": "sobol", "samples": 256}, volume={"alpha_fraction": dice.choice([0.5, 0.8])},
                    hold=[{"where": "x < 0.1", "material": "beta"}] if dice.random() < 0.3 else None,
                    updater={"plugin": "projected_gradient"} if dice.random() < 0.2 else None, stop={"iterations": 40})


def on_finer_mesh(rodeo, case, result):
    """The saved design, on its mesh refined twice; once in 3D."""
    levels = case["mesh"].get("refine", 0) + 4 - result["mesh"]["dimension"]
    return rodeo.run(case, "--design", result.folder / "design.vtu", *sets(f"mesh.refine={levels}", "certify=null"),
                     command="evaluate")
