"""Prints the table of performance targets: whole processes with their output, each beside its baseline."""
import argparse
import sys
from collections.abc import Callable
from functools import cache

from baselines import launcher, release
from timing import ROOT, Timing, freefem, rodeo

PAPER = "paper_price.json"
TRILINOS = "solver.plugin=trilinos"
PHASES = ["setup", "assembly", "solver_setup", "solve", "objective", "risk", "sensitivity", "update", "validation", "checkpoint",
          "output"]
ONE_VOLUME = 'volume={"alpha_fraction": 0.827}'
ENERGY = 'objective={"plugin": "energy", "goal": "minimize", "above": 35}'
CVAR = 'risk={"plugin": "cvar", "confidence": 0.95}'
CUBE = ["mesh.cells=[64,64,64]", "stop.iterations=10"]
Comparison = tuple[Timing, Timing]


@cache
def square(cells: int, *changes: str) -> Timing:
    return rodeo(PAPER, f"mesh.cells=[{cells},{cells}]", *changes, repeats=5 if cells <= 512 else 3)


@cache
def script_on_square(cells: int) -> Timing:
    return freefem("-cells", str(cells))


def lognormal(samples: int, ranks: int = 0) -> Timing:
    return rodeo("random_conductivity.json", "mesh.cells=[128,128]", f"sampler.samples={samples}", "stop.iterations=5",
                 "stop.tolerance=0", launcher=launcher(ranks), repeats=3 if samples == 256 and not ranks else 1)


def cube(cells: int, iterations: int, *changes: str, ranks: int = 0) -> Timing:
    return rodeo("cube.json", f"mesh.cells=[{cells},{cells},{cells}]", f"stop.iterations={iterations}", *changes,
                 launcher=launcher(ranks))


@cache
def package(*changes: str) -> Timing:
    return rodeo(str(ROOT / "scenarios/package/package.json"), "mesh.refine=0", "merit=null", *changes, repeats=3)


def in_turns(baseline: Callable[[], Timing], ours: Callable[[], Timing], pairs: int = 7) -> Comparison:
    """The pair of median ratio. Taking turns keeps a drift in the machine's speed out of a ratio that is near its target."""
    timings = [(baseline(), ours()) for _ in range(pairs)]
    return sorted(timings, key=lambda pair: pair[0].seconds / pair[1].seconds)[pairs // 2]


def from_python(*changes: str) -> Comparison:
    script = ("env", f"PYTHONPATH={ROOT / 'build/python'}", sys.executable, str(ROOT / "tests/benchmarks/from_python.py"))
    return in_turns(lambda: rodeo(PAPER, "mesh.cells=[512,512]"),
                    lambda: rodeo(PAPER, "mesh.cells=[512,512]", *changes, program=script))


def against_first_release(case: str, *changes: str, ranks: int = 0) -> Comparison:
    return in_turns(lambda: rodeo(case, *changes, launcher=launcher(ranks), program=release("1.0")),
                    lambda: rodeo(case, *changes, launcher=launcher(ranks)), 3)


# Each row: what is compared, the target, and how to measure (baseline, Rodeo).
ROWS: dict[str, tuple[str, str, Callable[[], Comparison]]] = {
    "512": ("512², against FreeFem++", "35 times faster, less memory", lambda: (script_on_square(512), square(512))),
    "one_thread": ("The same on one thread", "",
                   lambda: (script_on_square(512),
                            rodeo(PAPER, "mesh.cells=[512,512]", launcher=("env", "OMP_NUM_THREADS=1"), repeats=5))),
    "terms": ("256², 50 terms, against FreeFem++", "35 times faster",
              lambda: (freefem("-cells", "256", "-terms", "50", "-eta", "0.1"),
                       square(256, "states.0.load.terms=50", "states.0.load.correlation_length=0.1"))),
    "128": ("128², against FreeFem++", "15 times faster", lambda: (script_on_square(128), square(128))),
    "unchanged": ("512², against release 1.1", "no slower",
                  lambda: in_turns(lambda: rodeo(PAPER, "mesh.cells=[512,512]", program=release("1.1")),
                                   lambda: rodeo(PAPER, "mesh.cells=[512,512]"))),
    "64": ("64³, against release 1", "1.7 times faster, 0.8 times the memory",
           lambda: against_first_release("cube.json", *CUBE)),
    "64_ranks": ("The same on 2 ranks, against release 1 on 2", "1.8 times faster",
                 lambda: against_first_release("cube.json", *CUBE, ranks=2)),
    "sink": ("The heat sink at 256², against release 1", "3 times faster",
             lambda: against_first_release("sink_cvar.json", "mesh.cells=[256,256]")),
    "hot_spots": ("`hot_spots.json` at 256², against release 1", "3 times faster",
                  lambda: against_first_release(str(ROOT / "scenarios/hot_spots.json"), "mesh.cells=[256,256]")),
    "2048": ("2048², against 512²", "20 times the time, 17 times the memory", lambda: (square(512), square(2048))),
    "cube": ("100³, against `trilinos`", "3 times faster, under 6 GB", lambda: (cube(100, 10, TRILINOS), cube(100, 10))),
    "samples": ("A million samples, against 10,000", "1.5 times the time", lambda: (square(512), square(512, "sampler.samples=1000000"))),
    "ranks": ("`trilinos` at 64³: 2 ranks, against 1", "1.5 times faster, 0.65 times the memory",
              lambda: (cube(64, 10, TRILINOS, ranks=1), cube(64, 10, TRILINOS, ranks=2))),
    "peak": ("The package under CVaR: `peak`, against `energy`", "10 times the time",
             lambda: (package(ONE_VOLUME, CVAR, ENERGY), package(ONE_VOLUME, CVAR))),
    "limit": ("The package: a risk limit, against its volume", "4 times the time", lambda: (package(ONE_VOLUME), package())),
    "random": ("A random conductivity with 256 samples, against FreeFem++", "15 times faster",
               lambda: (freefem("-cells", "128", script="random_conductivity.edp"), lognormal(256))),
    "outcomes": ("The same with 2,560 samples, against 256", "11 times the time, 1.5 times the memory",
                 lambda: (lognormal(256), lognormal(2560))),
    "shared": ("The same with 256 samples: 2 ranks, against 1", "1.7 times faster",
               lambda: in_turns(lambda: lognormal(256, 1), lambda: lognormal(256, 2), 11)),
    "python": ("512² from Python, against the command line", "1.15 times the time", from_python),
    "python_risk": ("The same with CVaR written in NumPy", "1.3 times the time",
                    lambda: from_python('risk.plugin="numpy_cvar"')),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; by default all")
    breakdown = []
    print("| Problem | Target | Baseline | Rodeo | Time | Memory |\n|---|---|---|---|---|---|")
    for row in parser.parse_args().rows or ROWS:
        title, target, measure = ROWS[row]
        base, ours = measure()
        # Release 1 reports a risk that its heat sink does not have.
        if row not in ("peak", "sink") and abs(ours.risk / base.risk - 1) > 0.05:  # Monte Carlo noise is a few percent.
            raise SystemExit(f"{title}: the risks differ, {ours.risk} and {base.risk}")
        ratio = base.seconds / ours.seconds
        speed = f"{ratio:.3g} times faster" if ratio > 1 else f"{1 / ratio:.2f} times as long"
        print(f"| {title} | {target} | {base.seconds:.3g} s, {base.megabytes:.0f} MB | {ours.seconds:.3g} s, "
              f"{ours.megabytes:.0f} MB | {speed} | × {ours.megabytes / base.megabytes:.2f} |", flush=True)
        breakdown.append(f"| {row} | " + " | ".join(f"{ours.phases.get(phase, 0):.3f}" for phase in PHASES) + " |")
    print("\n| Seconds | " + " | ".join(PHASES) + " |\n|" + "---|" * (len(PHASES) + 1), *breakdown, sep="\n")


if __name__ == "__main__":
    main()
