"""The time and memory of ten iterations with each solver."""
from timing import rodeo

PROBLEMS = {"512², 6 loads": ("paper_price.json", "mesh.cells=[512,512]"),
            "40³, 5 loads": ("cube.json", "mesh.cells=[40,40,40]", "stop.iterations=10")}


def main() -> None:
    print("| Solver | " + " | ".join(PROBLEMS) + " |\n|" + "---|" * (len(PROBLEMS) + 1))
    for solver in ("multigrid", "trilinos", "cholesky"):
        timings = [rodeo(case, *changes, f"solver.plugin={solver}", repeats=3) for case, *changes in PROBLEMS.values()]
        print(f"| `{solver}` | " + " | ".join(f"{t.seconds:.1f} s, {t.megabytes:.0f} MB" for t in timings) + " |", flush=True)


if __name__ == "__main__":
    main()
