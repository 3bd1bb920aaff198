"""Times the whole process, output included, beside the FreeFem++ baseline on the same problem."""
import argparse

from timing import freefem, rodeo


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=512)
    cells = parser.parse_args().cells
    baseline = freefem("-cells", str(cells))
    ours = rodeo("paper_price.json", f"mesh.cells=[{cells},{cells}]")
    for name, timing in (("FreeFem++", baseline), ("Rodeo", ours)):
        print(f"{name:10} {timing.seconds:7.2f} s {timing.megabytes:6.0f} MB   risk {timing.risk:.5f}")
    print(f"Rodeo is {baseline.seconds / ours.seconds:.1f} times faster. The risks differ by their random samples.")


if __name__ == "__main__":
    main()
