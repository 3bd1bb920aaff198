"""The command `rodeo`, with this interpreter's packages for its Python plugins."""
import os
import sys

from . import _kernel


def main() -> None:
    program = os.path.join(os.fsdecode(_kernel.installation_root()), "bin", "rodeo")
    os.environ.setdefault("RODEO_INTERPRETER", sys.executable)
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
