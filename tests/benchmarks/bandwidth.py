"""Prints the machine's memory bandwidth, and the share of it that the multigrid solver reaches."""
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from timing import rodeo

# Counted from the code for triangles and up to eight loads: what one step of conjugate gradients and its cycle read
# and write, over all levels, for each node of the finest.
BYTES_A_NODE = 1500


def streaming_speed() -> float:
    """Bytes a second, at best, when every core adds one array to another that is far larger than the caches."""
    pairs = [(np.ones(1 << 26), np.ones(1 << 26)) for _ in os.sched_getaffinity(0)]
    seconds = []

    def add(index: int) -> None:
        np.add(*pairs[index], out=pairs[index][0])

    with ThreadPoolExecutor(len(pairs)) as pool:
        for _ in range(20):
            start = time.perf_counter()
            list(pool.map(add, range(len(pairs))))
            seconds.append(time.perf_counter() - start)
    return 3 * len(pairs) * pairs[0][0].nbytes / min(seconds)


def main() -> None:
    machine = streaming_speed()
    run = rodeo("paper_price.json", "mesh.cells=[1024,1024]", repeats=3)
    solver = BYTES_A_NODE * run.summary["mesh"]["nodes"] * run.summary["solver_iterations"] / run.phases["solve"]
    print(f"The machine streams {machine / 1e9:.0f} GB/s. The solver moves {solver / 1e9:.0f} GB/s, "
          f"which is {solver / machine:.0%}.")


if __name__ == "__main__":
    main()
