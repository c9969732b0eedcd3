"""What a schema allows at one place, for the message about a name that it does not."""

from collections.abc import Iterable, Iterator
from typing import Any

from msgspec import inspect


def names_at(schema: type[Any], path: Iterable[str]) -> list[str]:
    """The keys of the table, or the values of the choice, at the end of a path. An empty step enters a list or map."""
    kinds = list(_alternatives(inspect.type_info(schema)))
    for step in path:
        kinds = [option for kind in kinds for inner in _inside(kind, step) for option in _alternatives(inner)]
    if sum(isinstance(kind, inspect.StructType) for kind in kinds) > 1:
        return []  # the keys depend on the table's `kind`
    return list(dict.fromkeys(name for kind in kinds for name in _names(kind)))


def _alternatives(kind: inspect.Type) -> Iterator[inspect.Type]:
    if isinstance(kind, inspect.Metadata):
        yield from _alternatives(kind.type)
    elif isinstance(kind, inspect.UnionType):
        for option in kind.types:
            yield from _alternatives(option)
    else:
        yield kind


def _inside(kind: inspect.Type, step: str) -> list[inspect.Type]:
    if isinstance(kind, inspect.StructType):
        if step == kind.tag_field:
            return [inspect.LiteralType((str(kind.tag),))]
        return [field.type for field in kind.fields if field.encode_name == step]
    if isinstance(kind, inspect.DictType):
        return [kind.value_type]
    return [kind.item_type] if isinstance(kind, inspect.CollectionType) else []


def _names(kind: inspect.Type) -> list[str]:
    if isinstance(kind, inspect.StructType):
        return [field.encode_name for field in kind.fields]
    if isinstance(kind, inspect.DictType):
        return _names(kind.key_type)
    if isinstance(kind, inspect.EnumType):
        return [str(member.value) for member in kind.cls]
    return list(map(str, kind.values)) if isinstance(kind, inspect.LiteralType) else []
