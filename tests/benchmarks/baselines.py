"""Other ways to start Rodeo: as its first release, and under MPI."""
import os
import shutil
import subprocess
from functools import cache

from timing import ROOT

FIRST_RELEASE = "25eee9f"


@cache
def first_release() -> tuple[str, ...]:
    """Its command, built by its own set-up."""
    tree = ROOT / "build" / FIRST_RELEASE
    if not tree.exists():
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, stdout=subprocess.PIPE)
        (tree / "build").mkdir(parents=True)
        subprocess.run(["tar", "-x"], cwd=tree, input=archive.stdout, check=True)
        if (ROOT / "build" / "boost").exists():
            shutil.copytree(ROOT / "build" / "boost", tree / "build" / "boost")
    subprocess.run([tree / "framework/setup/build"], check=True)
    return str(tree / "build/bin/rodeo"), "run"


def launcher(ranks: int) -> tuple[str, ...]:
    """One thread a rank, on this machine. No ranks means no MPI."""
    as_root = ("--allow-run-as-root",) if os.geteuid() == 0 else ()
    return ("env", "OMP_NUM_THREADS=1", "mpirun", *as_root, "--oversubscribe", "--mca", "pml", "ob1", "--mca", "btl",
            "self,vader", "--mca", "oob_tcp_if_include", "lo", "-np", str(ranks)) if ranks else ()
