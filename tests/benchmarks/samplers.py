"""The error of the paper's CVaR at the initial design, against the time of the paper's whole run, for each sampler."""
import json
import math

from timing import rodeo

CASE = "cvar_tail_0.1_eta_0.5.json"


def main() -> None:
    def risk(sampler: dict[str, object]) -> float:
        return rodeo(CASE, f"sampler={json.dumps(sampler)}", "stop.iterations=0", "mesh.cells=[32,32]").risk

    def seconds(sampler: dict[str, object]) -> str:
        timing = rodeo(CASE, f"sampler={json.dumps(sampler)}", "stop.iterations=10", repeats=5)
        return f"{timing.seconds:.3f} | {timing.phases['risk']:.3f}"

    truth = risk({"plugin": "exact"})
    print("| Sampler | Samples | Relative error | Run, s | Of that in the risk, s |\n|---|---|---|---|---|")
    for name in ("monte_carlo", "sobol"):
        for samples in (4096, 65536, 1048576):
            errors = [risk({"plugin": name, "samples": samples, "seed": seed}) / truth - 1 for seed in range(8)]
            error = math.sqrt(sum(value**2 for value in errors) / len(errors))
            print(f"| `{name}` | {samples:,} | {error:.1e} | {seconds({'plugin': name, 'samples': samples})} |", flush=True)
    print(f"| `exact` | | the reference | {seconds({'plugin': 'exact'})} |")


if __name__ == "__main__":
    main()
