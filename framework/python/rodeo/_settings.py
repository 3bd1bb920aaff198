"""How to compute: what belongs to the calling program, and not to the scenario."""
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from . import _kernel
from ._errors import InputError

PathLike = str | os.PathLike[str]
Folders = PathLike | Iterable[PathLike]


@dataclass(frozen=True)
class Factory:
    """A plugin class, as the kernel takes it."""
    kind: str
    name: str
    version: str
    declaration: _kernel.Declaration
    create: Callable[[_kernel.Parameters], object]
    file: str
    """Where the class is written, or empty."""


factories: dict[str, Factory] = {}
"""The plugins that this program has defined, by name."""


class Settings:
    def __init__(self, plugin_folders: Folders = (), threads: int | None = None,
                 checkpoint: PathLike | None = None) -> None:
        if threads is not None and not (isinstance(threads, Integral) and 1 <= threads <= 1024):
            raise InputError(f"threads is {threads!r}. Give a whole number from 1 to 1024, or None for one a core.")
        self.threads = int(threads or 0)
        self.checkpoint = b"" if checkpoint is None else os.fsencode(os.path.abspath(checkpoint))
        folders = [plugin_folders] if isinstance(plugin_folders, (str, os.PathLike)) else list(plugin_folders)
        self.plugin_folders = [os.fsencode(folder) for folder in folders]
        self.arguments: dict[str, Any] = {"plugin_folders": [os.path.abspath(folder) for folder in folders],
                                          "threads": threads, "checkpoint": os.fsdecode(self.checkpoint) or None}
        """What makes the same settings in another process."""
        # The kernel finds a file in one of its folders by itself.
        searched = {os.path.realpath(folder)
                    for folder in [*folders, *os.environ.get("RODEO_PLUGIN_PATH", "").split(":")] if folder}
        self.factories = [factory for factory in list(factories.values())
                          if os.path.dirname(factory.file) not in searched]
