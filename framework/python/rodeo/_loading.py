"""Makes classes into plugins, whether this program defines them or a file in a plugin folder does."""
import importlib
import inspect
import os
import re
import sys
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from . import _kernel, _keys
from ._adapters import KINDS, overrides
from ._errors import Error, InputError, WrongAnswer
from ._interfaces import Plugin
from ._scenario import plain_json
from ._settings import Factory, Folders, Settings, factories

PluginClass = TypeVar("PluginClass", bound=type[Plugin])


class _Loading(threading.local):
    found: dict[str, Factory] | None = None
    """While a plugin file runs, what it has defined."""


_loading = _Loading()
_files: dict[str, tuple[dict[str, bytes], dict[str, Factory]]] = {}
"""For each plugin file: its source and that of the neighbours it imports, and what it defines."""


def _instance(cls: type, keys: dict[str, Any]) -> object:
    if inspect.signature(cls).parameters:
        return cls(**keys)
    made: Any = object.__new__(cls)  # Its own __init__ takes no keys, and finds them set.
    vars(made).update(keys)
    made.__init__()
    return made


def _factory(cls: type[Plugin], name: str, version: str) -> Factory:
    interfaces = [interface for interface in KINDS if isinstance(cls, type) and issubclass(cls, interface)]
    if len(interfaces) != 1:
        raise InputError(f'the plugin "{name}" must be a class that derives from one of: '
                         + ", ".join("rodeo." + interface.__name__ for interface in KINDS) + ".")
    kind, adapter, needed = KINDS[interfaces[0]]
    for methods in needed:
        if not any(overrides(cls, interfaces[0], method) for method in methods):
            raise InputError(f'the plugin "{name}" needs the method {" or ".join(methods)}.')
    keys = _keys.declare(cls)
    keys.describe(" ".join((cls.__doc__ or "").split()))
    for example in cls.examples:
        keys.example(plain_json(example, f"{cls.__name__}.examples"))
    for file, text in cls.example_files.items():
        keys.example_file(file, text)
    source = getattr(sys.modules.get(cls.__module__), "__file__", None)
    return Factory(kind, name, version, keys, lambda block: adapter(_instance(cls, _keys.read(cls, block))),
                   os.path.realpath(source) if source else "")


def plugin(name: str, version: str = "1.0") -> Callable[[PluginClass], PluginClass]:
    """Makes the class below it the plugin `name`. It replaces an earlier one of this program by that name."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name, re.ASCII):
        raise InputError(f'{name!r} cannot name a plugin. Use letters, digits, _ and -, as in @rodeo.plugin("mine").')

    def register(cls: PluginClass) -> PluginClass:
        if _loading.found is None and name in _kernel.installed_plugins():
            raise InputError(f'the name "{name}" is already taken by an installed plugin. Choose another.')
        (factories if _loading.found is None else _loading.found)[name] = _factory(cls, name, str(version))
        return cls

    return register


def _source(path: str) -> bytes:
    return Path(path).read_bytes() if os.path.exists(path) else b""


def _run_file(path: str) -> tuple[dict[str, bytes], dict[str, Factory]]:
    """Its neighbours are forgotten afterwards, since another folder may have others of the same names."""
    module = types.ModuleType("rodeo_plugin_" + re.sub(r"\W", "_", path))
    module.__file__ = path
    sys.modules[module.__name__] = module
    folder, sources, known = os.path.dirname(path), {path: _source(path)}, set(sys.modules)
    found: dict[str, Factory] = {}
    before = _loading.found, sys.dont_write_bytecode
    _loading.found, sys.dont_write_bytecode = found, True
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        exec(compile(sources[path], path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(folder)
        _loading.found, sys.dont_write_bytecode = before
        for name in set(sys.modules) - known:
            file = str(getattr(sys.modules[name], "__file__", ""))
            if file.startswith(os.path.join(folder, name.split(".")[0])) and file.endswith(".py"):
                sources[file] = _source(file)
                del sys.modules[name]
    return sources, found


def load_file(file: bytes, name: str) -> Factory:
    """For the kernel, once a scenario has named a plugin of this file. The file runs again only after a change."""
    path = os.fsdecode(file)
    if name in factories and factories[name].file == path:
        return factories[name]
    if path not in _files or any(_source(other) != source for other, source in _files[path][0].items()):
        _files[path] = _run_file(path)
    if name not in _files[path][1]:
        raise WrongAnswer("running the file does not define it.")
    return _files[path][1][name]


def refuse_run_while_loading() -> None:
    if _loading.found is not None:
        raise InputError('the file starts a run when it is loaded. Put that under if __name__ == "__main__":')


def check_plugin(plugin: str, *, plugin_folders: Folders = (), **keys: Any) -> None:
    """Does what `rodeo test-plugin` does, with these keys or else the plugin's examples.

    It prints each check, and raises Error with the counterexamples if one fails.
    """
    refuse_run_while_loading()
    if not isinstance(plugin, str):
        raise InputError(f'give the plugin by its name, as in check_plugin("mine"), and not as {plugin!r:.60}.')
    assignments = [f"{key}={plain_json(value, key)}" for key, value in keys.items()]
    passes, report = _kernel.test_plugin(plugin, assignments, Settings(plugin_folders))
    if not passes:
        raise Error(report.rstrip())
    print(report, end="")
