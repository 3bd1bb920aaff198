"""Prints what ten times the cells cost for each feature, and the memory of a rank as the ranks double."""
from baselines import launcher
from timing import ROOT, Timing, rodeo

SAMPLES = 'sampler={"plugin": "sobol", "samples": 1024}'
MOVING_SOURCE = ["materials.factor=null", 'random={"a": {"distribution": "uniform", "low": 0.3, "high": 0.7}}',
                 "states.0.load=exp(-50 * ((x - a)^2 + (y - 0.5)^2))", "stop.iterations=2"]
# Each has a scenario, the cells along a side of the smaller mesh, and its changes.
FEATURES: list[tuple[str, str, int, list[str]]] = [
    ("Tiles and `mesh_error`", "sink_cvar.json", 160, []),
    ("The same", "sink_cvar.json", 320, []),
    ("`certify`", "sink_cvar.json", 80, ["certify=true"]),
    ("A third material", "sink_cvar.json", 80, ['hold=[{"where": "y > 0.9", "conductivity": 0.1}]']),
    ("`peak`", "sink_cvar.json", 80, ['objective={"plugin": "peak"}', SAMPLES]),
    ("A risk limit", "sink_cvar.json", 80, ['volume={"least": "beta", "risk_limit": 12}']),
    ("A source in a random place", "random_conductivity.json", 80, MOVING_SOURCE),
    ("A random conductivity", "random_conductivity.json", 80, []),
    ("A part", "part_fins.json", 40, []),
]


def on_square(case: str, cells: int, changes: list[str], repeats: int) -> Timing:
    if case == "part_fins.json":  # A part's own mesh follows its features.
        changes = [f"manufacture.feature_size={4 / cells}"]
    return rodeo(case, f"mesh.cells=[{cells},{cells}]", *changes, repeats=repeats)


def print_growth() -> None:
    print("| Feature | Meshes | Iterations | The larger run | Time | Memory |\n|---|---|---|---|---|---|")
    for title, case, cells, changes in FEATURES:
        more = cells * 16 // 5  # 10.24 times the cells
        small, large = on_square(case, cells, changes, 3), on_square(case, more, changes, 1)
        print(f"| {title} | {cells}², {more}² | {small.summary['iterations']}, {large.summary['iterations']} | "
              f"{large.seconds:.3g} s, {large.megabytes:.0f} MB | "
              f"× {large.seconds / small.seconds:.1f} | × {large.megabytes / small.megabytes:.1f} |", flush=True)


def print_ranks() -> None:
    changes = ["mesh.refine=2", "stop.iterations=2", 'volume={"alpha_fraction": 0.8}',
               'objective={"plugin": "energy", "goal": "minimize", "above": 35}']
    counts = [1, 2, 4, 8]
    package = str(ROOT / "scenarios/package/package.json")
    runs = [rodeo(package, *changes, "solver.plugin=trilinos", launcher=launcher(ranks)) for ranks in counts]
    if max(abs(run.risk / runs[0].risk - 1) for run in runs) > 1e-4:
        raise SystemExit(f"The risks differ: {[run.risk for run in runs]}")
    print(f"\n{runs[0].summary['mesh']['cells']} cells\n")
    print("| Ranks | " + " | ".join(map(str, counts)) + " |\n|---|---|---|---|---|")
    print("| The largest, MB | " + " | ".join(f"{run.megabytes:.0f}" for run in runs) + " |")


if __name__ == "__main__":
    print_growth()
    print_ranks()
