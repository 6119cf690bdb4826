"""The language's meaning, as a plain interpreter of the syntax tree.

It shares no code with the lowering, so that each can be held against the other. Without tables
every read is unknown, and what is left is the unfolding of the recursion, in Kleene's logic.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qrec import limits
from qrec.diagnostics import QrecError, error
from qrec.ir.constants import Constants
from qrec.semantics.base_cases import ImplicitBase
from qrec.semantics.interpreter.expressions import AxesOfRange, Interpreter, OutOfBudget, Shapes
from qrec.semantics.interpreter.subroutines import StateVector
from qrec.semantics.interpreter.values import Evaluation, Invocation, Scope, Thunk, Value, compare
from qrec.semantics.recursion import idle_arguments
from qrec.semantics.symbols import Symbols
from qrec.syntax import tree


def interpret(
    symbols: Symbols,
    parameters: Mapping[str, int],
    shapes: Shapes,
    axes_of_range: AxesOfRange,
    bases: Mapping[str, ImplicitBase],
    tables: Mapping[str, Any],
    budget: int,
    data: Mapping[str, Constants] | None = None,
    candidate: Mapping[str, int] | None = None,
) -> int | None:
    """The entry's value, with 1 for true, given an array for each input. See `find_endless`.

    For a FIND it is whether there is a solution. A `candidate` holds some of its variables to
    given values, and so with all of them asks whether those are a solution.

    It is None if it takes more than the budget or the limit on depth, or if it hangs on an input
    that has no table, an integer past the limit, or a subroutine whose answers are equally likely.
    An empty MIN or MAX where an integer is needed, as in the result, raises `EmptyExtreme`.
    """
    interpreter = Interpreter(symbols, shapes, axes_of_range, tables, budget, data or {})
    if candidate and symbols.find:
        spans = {r.variable.text: r.variable.span for r in tree.ranges_in(symbols.find.ranges)}
        interpreter.candidate = {spans[name]: value for name, value in candidate.items()}
    try:
        return _CallStack(interpreter, parameters, bases).run()
    except (OutOfBudget, _TooDeep):
        return None


def find_endless(
    symbols: Symbols,
    parameters: Mapping[str, int],
    shapes: Shapes,
    axes_of_range: AxesOfRange,
    bases: Mapping[str, ImplicitBase],
    budget: int,
) -> Invocation | None:
    """A call that needs its own value or lies past the limit on depth, whatever the inputs hold.

    It is None if the unfolding ends or the budget runs out. `parameters` include the entry's own,
    `shapes` has each input's, and `axes_of_range` gives each variable without a range its axes, as
    (input, position). `budget` counts the expressions evaluated, at 1 to 4 µs each.
    A mistake such as a division by zero ends no recursion: its value is unknown. So is an
    argument that decides nothing, which makes a counter that is never tested show as a cycle.
    Data is as unknown as an input. Where a tested argument rests on a read, nothing is shown.
    """
    idle = idle_arguments(symbols, {(name, base.position) for name, base in bases.items()})
    interpreter = Interpreter(symbols, shapes, axes_of_range, None, budget, idle=idle)
    try:
        _CallStack(interpreter, parameters, bases).run()
    except _Endless as endless:
        name, arguments = endless.last
        unknown = {(name, k) for k, argument in enumerate(arguments) if argument is None}
        return endless.call if unknown <= idle or interpreter.met_a_mistake else None
    except OutOfBudget:
        pass
    return None


class _Endless(QrecError):
    """Names the latest call of the definition that is called again, of those best known."""

    def __init__(self, calls: Sequence[Invocation]) -> None:
        self.last = calls[-1]
        name = self.last.definition
        super().__init__(*error(f"the recursion of `{name}` does not end").diagnostics)
        own = (call for call in reversed(calls) if call.definition == name)
        self.call = min(own, key=lambda call: call.arguments.count(None))


class _TooDeep(_Endless):
    """The calls pass the limit on depth, though they may end."""


@dataclass
class _CallStack:
    """Runs the calls that the interpreter yields, on a stack of its own."""

    interpreter: Interpreter
    parameters: Mapping[str, int]
    bases: Mapping[str, ImplicitBase]

    @cached_property
    def _global_parameters(self) -> dict[str, int]:
        declared = self.interpreter.symbols.parameters
        return {name: value for name, value in self.parameters.items() if name in declared}

    def run(self) -> int | None:
        """Evaluate the entry depth first, and each call once."""
        entry = self.interpreter.integer(self.interpreter.symbols.entry, Scope(self.parameters))
        stack: dict[Invocation, Evaluation[Value]] = {Invocation("", ()): entry}
        memo: dict[Invocation, Value] = {}
        reply: Value | QrecError = None
        while stack:
            caller, evaluation = next(reversed(stack.items()))
            try:
                if isinstance(reply, QrecError):
                    call = evaluation.throw(reply.with_traceback(None))
                else:
                    call = evaluation.send(reply)
            except StopIteration as finished:
                memo[caller] = reply = finished.value
                stack.popitem()
            except QrecError as mistake:
                reply = mistake
                stack.popitem()
            else:
                if call in memo:
                    reply = memo[call]
                elif call in stack:
                    reply = _Endless([*stack, call])
                elif len(stack) > limits.RECURSION_DEPTH:
                    reply = _TooDeep([*stack, call])
                else:
                    stack[call], reply = self._clauses(call), None
                if isinstance(reply, QrecError):
                    self.interpreter.spend(len(stack))
        if isinstance(reply, QrecError):
            raise reply
        assert not isinstance(reply, float)
        return reply

    def _clauses(self, call: Invocation) -> Evaluation[Value]:
        """The first clause that matches. If that is unknown, all that may match must agree."""
        clauses = self.interpreter.symbols.definitions[call.definition]
        base = self.bases.get(call.definition)
        at_base = base and compare("<=", (call.arguments[base.position], 1))
        possible: set[Value] = set()
        for clause in clauses:
            names: dict[str, Value] = dict(self._global_parameters)
            tests = []
            for pattern, argument in zip(clause.patterns, call.arguments, strict=True):
                if isinstance(pattern, tree.Name):
                    names[pattern.text] = argument
                else:
                    tests.append(compare("==", (argument, pattern.value)))
            if 0 in tests:
                continue
            scope = Scope(names, call.definition, base.cycle if base and at_base else frozenset())
            if isinstance(clause, tree.Subroutine):
                return (yield from StateVector(self.interpreter).answer(clause, scope))
            for local in clause.locals:
                scope = scope.binding(local.name.text, Thunk(local.value, scope))
            if clause.guard is not None:
                tests.append((yield from self.interpreter.value(clause.guard, scope)))
            if 0 not in tests:
                possible.add((yield from self.interpreter.value(clause.body, scope)))
                if None not in tests:
                    return possible.pop() if len(possible) == 1 else None
        if possible:
            return None
        title = f"no clause of `{call.definition}` matches"
        return self.interpreter.mistake(error(title, clauses[0].name.span))
