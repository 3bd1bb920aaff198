"""Other ways to start Rodeo: as an earlier release, and under MPI."""
import os
import shutil
import subprocess
from functools import cache

from timing import ROOT

RELEASES = {"1.0": "25eee9f", "1.1": "1069fc7"}


@cache
def release(number: str) -> tuple[str, ...]:
    """Its command, built by its own set-up."""
    tree = ROOT / "build" / RELEASES[number]
    if not tree.exists():
        archive = subprocess.run(["git", "archive", tree.name], cwd=ROOT, check=True, stdout=subprocess.PIPE)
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
