"""Lower OR_, SUM_, MIN_, FIRST_, FIND_ and the other binders."""

from __future__ import annotations

from collections.abc import Sequence
from typing import assert_never

from qrec.diagnostics import CompilerBug, Span
from qrec.ir.conditions import connect
from qrec.ir.nodes import Child
from qrec.ir.terms import Term
from qrec.lowering.composition.composer import Value, atoms
from qrec.lowering.composition.flattening import flatten
from qrec.lowering.composition.results import Find, Result, Unknown
from qrec.lowering.expansion.branching import amount_of, branch, with_terms
from qrec.lowering.expansion.extremes import first_of, least_of, position_of_least, signed
from qrec.lowering.expansion.integers import CHEAP_QUERY, scaled
from qrec.lowering.expansion.members import Members, members_of
from qrec.lowering.expansion.ranges import RunTimeIndex, range_ends, run_time_index
from qrec.lowering.expansion.scope import Lowering, Scope
from qrec.lowering.expansion.sums import sum_of
from qrec.semantics.resolution import free_names
from qrec.syntax import tree

# The largest formulas that are worth a trial as one leaf: on known values, and on an input.
_LARGEST_COMPUTED, _LARGEST_READ = 2**20, 64


def lower_binder(node: tree.Binder, scope: Scope) -> Lowering[Result]:
    """A binder over one range."""
    if node.operator == "find":
        return (yield from _find(node, scope))
    (bound,) = node.ranges
    assert isinstance(bound, tree.Range)

    def over(ends: Sequence[Term], scope: Scope) -> Lowering[Result]:
        first, end = ends
        members = yield from members_of(node, bound, first, end, scope)
        return _combined(node, members, first, end)

    return (yield from with_terms(range_ends(bound, scope), scope, over))


def _combined(node: tree.Binder, members: Members, first: Term, end: Term) -> Result:
    scope, operator = members.scope, node.operator
    match operator:
        case "and" | "or" | "xor":
            parts = list(map(scope.as_logic, members.bodies))
            return walked_or_computed(members.joined(operator, parts), node, scope)
        case "first":
            return first_of(members, list(map(scope.as_logic, members.bodies)), first, end)
        case "sum":
            return sum_of(members, node)
        case "min" | "max":
            sign = 1 if operator == "min" else -1
            return scaled(least_of(members, signed(members, sign, node.span), end - first), sign)
        case "argmin" | "argmax":
            entries = signed(members, 1 if operator == "argmin" else -1, node.span)
            return position_of_least(members, entries, first, end)
        case "find":
            raise CompilerBug("a FIND has no members to combine")
        case _:
            assert_never(operator)


def walked_or_computed(value: Value, node: tree.Syntax, scope: Scope) -> Value:
    """The formula, or the same as one leaf if that has been found cheaper."""
    context = scope.context
    if not isinstance(value, Child) or not any(atom.kind == "variable" for atom in atoms(value)):
        return value
    size = value.node.weights.size
    if scope.composer.reads_input(value):
        is_worth_trying = size <= _LARGEST_READ and context.choices.query_cost < CHEAP_QUERY
    else:
        is_worth_trying = size <= _LARGEST_COMPUTED
    if not is_worth_trying or _goes_on_searching(node, scope):
        return value
    span = node.span
    if (
        isinstance(node, tree.Binder)
        and "," in span.source.text[span.start : node.ranges[0].span.start]
    ):
        # The ranges of one written binder share its span, but each has a choice of its own.
        span = Span(span.source, node.ranges[0].span.start, span.end)
    context.computable.setdefault(span, set()).add(value.node)
    return flatten(value, node.span) if context.choices.offer("compute", span) else value


def _goes_on_searching(node: tree.Syntax, scope: Scope) -> bool:
    """Writing out the recursion that the formula is part of would run it in the compiler."""
    program = scope.context.program
    searches = {*program.cycles.get(scope.frame.definition, ()), *scope.context.binding.promises}
    return bool(searches and searches & program.symbols.reached(free_names(node)))


def _find(node: tree.Binder, scope: Scope) -> Lowering[Find]:
    """Each variable of a FIND is a run-time one, since a register is to hold it."""
    body: tree.Expression = node
    indices: dict[tree.Name, RunTimeIndex] = {}
    while isinstance(body, tree.Binder) and body.operator == "find":
        (bound,) = body.ranges
        assert isinstance(bound, tree.Range)
        lower, upper = range_ends(bound, scope)
        first = yield from scope.term(lower, "a FIND's range")
        end = yield from scope.term(upper, "a FIND's range")
        index = indices[bound.variable] = run_time_index(
            bound, first, end, scope, may_pad=False, absolute=True
        )
        scope, body = index.scope, body.body
    # Where the formula's shape depends on a variable, it branches on that variable's value.
    static = [name for name in indices if name.span in scope.context.times.static_ranges]

    def solves(names: Sequence[tree.Name], scope: Scope) -> Lowering[Result]:
        if not names:
            return (yield from scope.logic(body))
        name, *others = names

        def fixed(values: Sequence[Term], scope: Scope) -> Lowering[Result]:
            return solves(others, scope.extended(name.text, values[0]))

        return (yield from branch(amount_of(indices[name].value, scope), name.span, scope, fixed))

    solution: Value = False
    if all(index.count for index in indices.values()):
        inside = connect("and", (index.inside for index in indices.values()))
        solved = scope.as_logic((yield from solves(static, scope)))
        solution = scope.composer.decide(inside, solved, False)
    unknowns = (
        Unknown(name.text, index.number, index.value.constant, max(index.count, 1))
        for name, index in indices.items()
    )
    return Find(tuple(unknowns), solution)
