"""From a class's annotations to the kernel's declaration of its keys, and from their values back to Python."""
import dataclasses
import functools
import types
import typing
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from numpy.typing import ArrayLike

from . import _kernel
from ._arrays import Reals, reals
from ._errors import InputError
from ._risks import Risk
from ._scenario import plain_json

RESERVED = {"laws", "method", "examples", "example_files", "exactly_one_of"}
ABSENT = object()


@dataclass(frozen=True)
class Key:
    """Says more of a key, as in `weight: Annotated[float, Key("How much the excess counts.", at_least=0)] = 1`."""
    meaning: str = ""
    _: KW_ONLY
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None


class Field:
    """The type of a key that is a number or a formula in x, y, z. Call it with an array that has a row a point."""

    def __init__(self, function: Callable[[Reals], Reals]) -> None:
        self._function = function

    def __call__(self, points: ArrayLike) -> Reals:
        return self._function(reals(points, (None, None), "points"))


# For each type: the method of Declaration, and how to read the value.
TYPES: dict[Any, tuple[str, Callable[[_kernel.Parameters], Any]]] = {
    float: ("number", _kernel.Parameters.number),
    int: ("integer", _kernel.Parameters.integer),
    bool: ("boolean", _kernel.Parameters.boolean),
    str: ("text", _kernel.Parameters.text),
    Path: ("file", lambda value: Path(value.text())),
    Field: ("field", lambda value: Field(value.field())),
    Risk: ("risk", lambda value: Risk._around(value.risk()))}


@dataclass
class Rule:
    """An annotation, taken apart."""
    item: Any
    key: Key = Key()
    is_list: bool = False
    is_optional: bool = False


def _rule_of(annotation: Any) -> Rule:
    rule = Rule(annotation)
    while True:
        origin, parts = typing.get_origin(rule.item), typing.get_args(rule.item)
        if origin is Annotated:
            notes = [Key(note) if isinstance(note, str) else note for note in parts[1:]]
            rule.key = next((note for note in notes if isinstance(note, Key)), rule.key)
        elif origin in (typing.Union, types.UnionType) and len(parts) == 2 and type(None) in parts:
            rule.is_optional, parts = True, tuple(part for part in parts if part is not type(None))  # noqa: E721
        elif origin in (list, Sequence) and parts and not rule.is_list:
            rule.is_list = True
        else:
            return rule
        rule.item = parts[0]


@functools.cache  # The module that the annotations refer to may be gone later.
def annotated_keys(cls: type) -> dict[str, Rule]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {name: _rule_of(hint) for name, hint in hints.items()
            if not name.startswith("_") and ClassVar not in (hint, typing.get_origin(hint))
            and not (name in RESERVED and any(name in vars(base) and base.__module__ == "rodeo._interfaces"
                                              for base in cls.__mro__))}


def _default_of(cls: type, name: str) -> Any:
    described = getattr(cls, "__dataclass_fields__", {}).get(name)
    if described is not None and described.default_factory is not dataclasses.MISSING:
        return described.default_factory()
    return getattr(cls, name, ABSENT)


def _add_key(keys: _kernel.Declaration, name: str, rule: Rule, owner: type) -> _kernel.Parameter:
    choices = typing.get_args(rule.item)
    if typing.get_origin(rule.item) is Literal and all(isinstance(choice, str) for choice in choices):
        return keys.choice(name, rule.key.meaning, list(choices))
    if isinstance(rule.item, type) and dataclasses.is_dataclass(rule.item):
        return keys.group(name, rule.key.meaning, declare(rule.item))
    if not isinstance(rule.item, type) or rule.item not in TYPES:
        raise InputError(f"{owner.__name__}.{name}: a key cannot have the type {rule.item}. Use float, int, bool, str, "
                         "a Literal of texts, Path, rodeo.Field, rodeo.Risk, a dataclass, or a list of one of them. "
                         "For an attribute that is no key, start its name with _.")
    added: _kernel.Parameter = getattr(keys, TYPES[rule.item][0])(name, rule.key.meaning)
    return added


def declare(cls: type) -> _kernel.Declaration:
    keys = _kernel.Declaration()
    rules = annotated_keys(cls)
    for name, rule in rules.items():
        key = _add_key(keys, name, rule, cls)
        for side in "above", "at_least", "below", "at_most":
            if getattr(rule.key, side) is not None:
                getattr(key, side)(getattr(rule.key, side))
        if rule.is_list:
            key.list()
        default = _default_of(cls, name)
        if default is None or (default is ABSENT and rule.is_optional):
            key.optional()
        elif default is not ABSENT:
            key.defaults_to_json(plain_json(default, f"{cls.__name__}.{name}"))
    alternatives = list(getattr(cls, "exactly_one_of", ()))
    if not set(alternatives) <= rules.keys():
        raise InputError(f"{cls.__name__}.exactly_one_of must list keys of the class, but is {alternatives}.")
    if alternatives:
        keys.exactly_one_of(alternatives)
    return keys


def read(cls: type, block: _kernel.Parameters) -> dict[str, Any]:
    """The values of a block that has passed validation."""
    def item(kind: Any, value: _kernel.Parameters) -> Any:
        if typing.get_origin(kind) is Literal:
            return value.text()
        return TYPES[kind][1](value) if kind in TYPES else kind(**read(kind, value))

    def value_of(name: str, rule: Rule) -> Any:
        if not block.has(name):
            return None
        given = block.key(name)
        return [item(rule.item, each) for each in given.items()] if rule.is_list else item(rule.item, given)

    return {name: value_of(name, rule) for name, rule in annotated_keys(cls).items()}
