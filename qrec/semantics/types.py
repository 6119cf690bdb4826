"""Whether a definition or an expression is logic or an integer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, assert_never

from qrec.semantics.symbols import Definition, Symbols
from qrec.syntax import tree

Type = Literal["logic", "integer"]


def infer_types(symbols: Symbols) -> dict[str, Type]:
    """The type of each definition, input and data. One integer clause makes an integer."""
    types: dict[str, Type] = dict.fromkeys(symbols.definitions, "logic")
    types |= {name: "integer" if one.bounds else "logic" for name, one in symbols.arrays.items()}
    callers = symbols.callers()
    pending = list(symbols.definitions)
    while pending:
        name = pending.pop()
        if types[name] == "logic" and integer_clause(name, symbols, types):
            types[name] = "integer"
            pending += callers[name]
    return types


def integer_clause(name: str, symbols: Symbols, types: Mapping[str, Type]) -> tree.Clause | None:
    """The first clause of a definition whose body is an integer."""
    for clause in symbols.definitions.get(name, ()):
        names = names_of(clause, symbols, types)
        if isinstance(clause, tree.Clause) and type_of(clause.body, types, names) == "integer":
            return clause
    return None


def names_of(clause: Definition, symbols: Symbols, types: Mapping[str, Type]) -> dict[str, Type]:
    """The types of the parameters, the arguments and the `where` names that a clause sees."""
    integers = [*symbols.parameters, *tree.argument_positions(clause)]
    names: dict[str, Type] = dict.fromkeys(integers, "integer")
    for local in clause.locals:
        names[local.name.text] = type_of(local.value, types, names)
    return names


def type_of(node: tree.Expression, types: Mapping[str, Type], names: Mapping[str, Type]) -> Type:
    """`types` are the global ones, and `names` those of the variables and `where` names in scope.

    A FIND counts as logic, and so does a name that is unknown.
    """
    match node:
        case tree.Integer() | tree.Real() | tree.Subscript() | tree.Negative() | tree.Arithmetic():
            return "integer"
        case tree.Truth() | tree.Comparison() | tree.Not() | tree.Logic():
            return "logic"
        case tree.Majority() | tree.Network():
            return "logic"
        case tree.Name(text):
            return names.get(text) or types.get(text, "logic")
        case tree.Call(name):
            return "integer" if node.built_in else types.get(name.text, "logic")
        case tree.If(_, then, otherwise):
            is_logic = type_of(then, types, names) == type_of(otherwise, types, names) == "logic"
            return "logic" if is_logic else "integer"
        case tree.Binder(fold):
            return "integer" if fold in tree.INTEGER_FOLDS else "logic"
        case _:
            assert_never(node)
