"""From a file or a dict, with its changes and its arrays, to the kernel's scenario."""
import dataclasses
import itertools
import json
import math
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _kernel
from ._errors import InputError, warn_caller
from ._files import are_partly_same_rows, are_same_rows, index_of, mesh_file, table_file
from ._mesh import Mesh
from ._settings import PathLike

Scenario = PathLike | Mapping[str, Any]
Changes = Mapping[str, Any] | None
MESH_ARRAYS = ("points", "cells", "regions", "boundaries")


class _Attached(str):
    """The name of a mesh or table given as arrays. It carries the file, so that a scenario can be used again."""
    contents: bytes


def with_contents(value: Any, attachments: Mapping[str, bytes]) -> Any:
    if isinstance(value, dict):
        return {key: with_contents(item, attachments) for key, item in value.items()}
    if isinstance(value, list):
        return [with_contents(item, attachments) for item in value]
    if isinstance(value, str) and value in attachments:
        value = _Attached(value)
        value.contents = attachments[value]
    return value


class _Converter:
    """Makes values that JSON has. Meshes and tables become the names of attachments."""

    def __init__(self) -> None:
        self.attachments: dict[str, bytes] = {}
        self.places: list[str] = []
        self.tables: dict[str, tuple[str, Any]] = {}
        """By place: the attachment, and the labels of its rows."""

    def plain(self, value: Any, place: str) -> Any:
        if hasattr(value, "_as_block"):
            value = value._as_block()
        if isinstance(value, _Attached):
            return self._attach(str(value), value.contents)
        if isinstance(value, Mesh):
            value = {key: getattr(value, key) for key in MESH_ARRAYS}
        if place.count(".") > 100:
            raise InputError(f"{place:.60}: the scenario is nested too deeply, or holds itself.")
        key = next(part for part in reversed(["", *place.split(".")]) if not part.isdigit())
        if key == "table" and (isinstance(value, np.ndarray) or hasattr(value, "keys")):
            return self._table(value, place)
        if key == "mesh" and isinstance(value, Mapping) and "points" in value:
            others = {key: item for key, item in value.items() if key not in MESH_ARRAYS}
            name = self._attach_for(place, "msh", mesh_file(value, place))
            return {"file": name, "renumber": False, **self.plain(others, place)}
        if dataclasses.is_dataclass(value) and not isinstance(value, type):
            value = {key: item for key, item in vars(value).items() if item is not None}
        if isinstance(value, Mapping):
            return {str(key): self.plain(item, f"{place}.{key}".lstrip(".")) for key, item in value.items()}
        if isinstance(value, (np.ndarray, np.generic)):
            value = value.tolist()
        if isinstance(value, (list, tuple, range)):
            return [self.plain(item, f"{place}.{index}") for index, item in enumerate(value)]
        if isinstance(value, os.PathLike):
            return os.path.abspath(value)
        if value is None or isinstance(value, (str, int)) or (isinstance(value, float) and math.isfinite(value)):
            return value
        raise InputError(f"{place}: {value!r:.60} is not allowed here. Give a finite number, a text, a list or a dict.")

    def _table(self, table: Any, place: str) -> str:
        """Variables that read one table share its rows, so equal tables must become one file."""
        table = table.to_frame() if hasattr(table, "to_frame") else table
        name = self._attach_for(place, "csv", table_file(table, place))
        self.tables[place] = name, index_of(table)
        return name

    def _attach_for(self, place: str, ending: str, contents: bytes) -> str:
        self.places.append(place)
        return self._attach("given_" + re.sub(r"[^\w.]", "_", place) + f".{ending}", contents)

    def _attach(self, name: str, contents: bytes) -> str:
        for known, others in self.attachments.items():
            if others == contents:
                return known
        while name in self.attachments:
            name = name.replace("given_", "given_new_")
        self.attachments[name] = contents
        return name


def _keep_rows_together(made: _kernel.Scenario, tables: Mapping[str, tuple[str, Any]]) -> None:
    """Gives one `random_vector` to the tables that are columns of the same observations, unless the user has chosen."""
    document = json.loads(made.json()) if tables else {}
    groups: list[list[str]] = []
    for place, (name, index) in tables.items():
        if not re.fullmatch(r"(random\.\w+|states\.\d+\.load)\.table", place) or _at(document, place) != name:
            continue
        for group in groups:
            if any(tables[other][0] == name or are_same_rows(tables[other][1], index) for other in group):
                group.append(place)
                break
        else:
            groups.append([place])
    for first, second in itertools.combinations([group[0] for group in groups], 2):
        if are_partly_same_rows(tables[first][1], tables[second][1]):
            warn_caller(f"{first} and {second} share most of their index, but not all, so their rows are drawn "
                        "independently. If they are the same observations, drop missing values from both together.")
    for number, group in enumerate(groups):
        keys = [place.removesuffix("table") + "random_vector" for place in group]
        is_chosen = any(_at(document, key) or _at(document, key.replace(".load.", ".")) for key in keys)
        if len({tables[place][0] for place in group}) > 1 and not is_chosen:
            for key in keys:
                made.set(f'{key}="given rows {number + 1}"')


def _at(value: Any, path: str) -> Any:
    for key in path.split("."):
        if isinstance(value, list):
            value = {str(index): item for index, item in enumerate(value)}
        value = value.get(key) if isinstance(value, dict) else None
    return value


def plain_json(value: Any, place: str) -> str:
    return json.dumps(_Converter().plain(value, place))


def _is_design(initial: Any) -> bool:
    theta = initial.get("theta") if isinstance(initial, Mapping) else initial
    return isinstance(theta, np.ndarray) and theta.ndim > 0 or hasattr(theta, "conductivity")


def kernel_scenario(scenario: Scenario, changes: Changes) -> _kernel.Scenario:
    if changes is not None and not isinstance(changes, Mapping):
        raise InputError(f'set is {changes!r:.60}. Give a dict such as {{"risk.tail": 0.1}}.')
    for given in scenario, changes:
        if isinstance(given, Mapping) and any(_is_design(value) for key, value in given.items()
                                              if str(key).startswith("initial")):
            raise InputError("initial takes a formula or a file. Give an array, a design or a result as start=.")
    converter = _Converter()
    if isinstance(scenario, Mapping):
        made = _kernel.Scenario.from_text(json.dumps(converter.plain(scenario, "")))
    elif isinstance(scenario, (str, os.PathLike)):
        made = _kernel.Scenario.from_file(os.fsencode(scenario))
    else:
        raise InputError(f"the scenario is {scenario!r:.60}. Give the path of a file, or a dict.")
    for path, value in (changes or {}).items():
        outer, _, key = str(path).rpartition(".")
        if outer in converter.places and (key in MESH_ARRAYS or outer.endswith("table")):
            raise InputError(f"set cannot change a part of {outer}, which was given as arrays. Set all of it.")
        made.set(f"{path}={json.dumps(converter.plain(value, str(path)))}")
    _keep_rows_together(made, converter.tables)
    for name, contents in converter.attachments.items():
        made.attach(name, contents)
    return made
