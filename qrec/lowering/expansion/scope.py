"""One place in a definition's body: what names mean there, and what is known of its variables."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

from qrec.diagnostics import Diagnostic, QrecError, Span, error
from qrec.ir import conditions
from qrec.ir.conditions import Condition, Connective, compare
from qrec.ir.intervals import Interval
from qrec.ir.nodes import Child, Node
from qrec.ir.terms import Term
from qrec.lowering.binding_times import BindingTimes, Reason
from qrec.lowering.choices import Choices
from qrec.lowering.composition.amounts import Amount
from qrec.lowering.composition.composer import Composer, Value
from qrec.lowering.composition.results import Find, Number, Result
from qrec.lowering.composition.tallies import Group, Tally
from qrec.lowering.expansion.frames import Frame, Key, OpenTest, Request
from qrec.lowering.expansion.knowledge import Knowledge, Strictness
from qrec.lowering.reals import integer_parts, real_value
from qrec.lowering.rewriting import Core
from qrec.numerals import short
from qrec.semantics.parameters import Binding
from qrec.semantics.program import CheckedProgram
from qrec.syntax import tree

Outcome = TypeVar("Outcome")
# A body yields each call that it needs and is sent its result, so Python never recurses on calls.
Lowering = Generator[Request, Result, Outcome]

_MOST_TESTS_KEPT = 12


@dataclass(frozen=True)
class Context:
    """What all frames share.

    Attributes:
        expand: Lowers an expression, as logic if its third argument says so.
        spend: Counts copies of a definition or a bound variable against the limit.
        branched: The computed values that have a copy for each value.
        computable: For each place, the nodes that could be computed outright.
        intervals: For each definition at its offsets, the bounds that it has copies for.
    """

    program: CheckedProgram
    binding: Binding
    core: Core
    times: BindingTimes
    choices: Choices
    strictness: Strictness
    votes: Callable[[Fraction], int]
    expand: Callable[[tree.Expression, Scope, bool], Lowering[Result]]
    spend: Callable[[str | Span, int], None]
    composer: Composer = field(default_factory=Composer)
    warnings: dict[Span | None, Diagnostic] = field(default_factory=dict)
    branched: set[Span] = field(default_factory=set)
    computable: dict[Span, set[Node]] = field(default_factory=dict)
    intervals: dict[Key, list[tuple[Interval, ...]]] = field(default_factory=dict)

    @property
    def may_expand(self) -> bool:
        """Whether a test may be given copies only to save leaves.

        In a search through data or under a promise, that would run the search in the compiler.
        """
        return not self.binding.promises and bool(self.binding.inputs or not self.binding.data)


@dataclass
class Local:
    """A `where` name. It is lowered when first used, since a guard may reject its clause."""

    expression: tree.Expression
    scope: Scope
    result: Result | None = None


class Variable(NamedTuple):
    """A bound variable: the place that binds it, and its values."""

    span: Span
    values: Interval


@dataclass(frozen=True)
class Scope:
    """A `range` among the names is a register's work qubits.

    The `tests` hold wherever the value at this place matters. `repetitions` is how many times the
    binders around it repeat it.
    """

    context: Context
    frame: Frame
    names: Mapping[str, Result | Local | range]
    bound: Mapping[int, Variable] = field(default_factory=dict)
    tests: tuple[Condition, ...] = ()
    repetitions: int = 1

    @property
    def composer(self) -> Composer:
        """Builds the nodes."""
        return self.context.composer

    @property
    def is_recursive(self) -> bool:
        """Whether this is within a recursive definition."""
        return self.frame.definition in self.context.program.cycles

    @property
    def defines_integer(self) -> bool:
        """Whether this is within an integer definition, or the entry of an integer result."""
        program = self.context.program
        return program.types.get(self.frame.definition, program.result) == "integer"

    def extended(self, name: str, meaning: Result | Local | range) -> Scope:
        """This scope with one more name."""
        return replace(self, names={**self.names, name: meaning})

    def with_variable(self, span: Span, count: int, repeats: bool = True) -> tuple[Scope, int]:
        """This scope with a new variable that runs below `count`, and that variable's number."""
        number = self.composer.fresh_variable()
        bound = {**self.bound, number: Variable(span, Interval(0, count - 1))}
        repetitions = self.repetitions * (count if repeats else 1)
        return replace(self, bound=bound, repetitions=repetitions), number

    def assuming(self, test: Value) -> Scope:
        """This scope where a test holds."""
        if isinstance(test, Child | bool):
            return self
        return replace(self, tests=(*self.tests[1 - _MOST_TESTS_KEPT :], test))

    # Lowering a part of the expression

    def value(self, node: tree.Expression) -> Lowering[Result]:
        """The expression as whatever it is."""
        return self.context.expand(node, self, False)

    def logic(self, node: tree.Expression) -> Lowering[Value]:
        """The expression as logic."""
        return self.as_logic((yield from self.context.expand(node, self, True)))

    def number(self, node: tree.Expression) -> Lowering[Number]:
        """The expression as an integer."""
        return self.as_number((yield from self.value(node)), node.span)

    def term(self, node: tree.Expression, what: str) -> Lowering[Term]:
        """The expression as one term. A message calls it `what`."""
        number = yield from self.number(node)
        if (term := as_term(number)) is None:
            label = "it must be known when compiling"
            raise error(f"{what} cannot depend on a computed value", node.span, label=label)
        return term

    def static(self, node: tree.Expression, what: str) -> Lowering[int]:
        """The expression's value, which the formula's shape depends on."""
        return self.constant((yield from self.term(node, what)), Reason(what, node.span))

    def real(self, node: tree.Expression, what: str) -> Lowering[Fraction]:
        """The value of an angle, an error or a weight."""
        integers = []
        for part in integer_parts(node):
            integers.append((yield from self.static(part, what)))
        return real_value(node, iter(integers))

    def qubits(self, node: tree.Name | tree.Subscript) -> Lowering[range]:
        """The work qubits of a register, or the one that a subscript picks."""
        name = node if isinstance(node, tree.Name) else node.name
        register = self.names[name.text]
        assert isinstance(register, range)
        if isinstance(node, tree.Name):
            return register
        index = yield from self.static(node.index, "this subscript")
        if not 0 <= index < len(register):
            title = f"`{name.text}` has no qubit {short(index)}"
            raise error(title, node.span, label=f"its size is {len(register)}")
        return register[index : index + 1]

    def as_logic(self, result: Result) -> Value:
        """An integer in the place of logic is a bit."""
        assert not isinstance(result, Find)
        if isinstance(result, Term):
            return compare(result, "!=")
        return result.at_least(Term(1)) if isinstance(result, Amount | Tally) else result

    def as_number(self, result: Result, span: Span) -> Number:
        """Logic in the place of an integer is 1 or 0."""
        assert not isinstance(result, Find)
        if isinstance(result, Child):
            return Tally(self.composer, span, (Group(1, result),))
        return result if isinstance(result, Number) else conditions.truth(result)

    # What must be known when compiling

    def constant(self, term: Term, reason: Reason) -> int:
        """The term's value, if it is static. Otherwise this raises what makes it so."""
        if not term.parts:
            return term.constant
        for atom in term.atoms():
            if atom.kind in ("read", "qubit"):
                source = "a qubit" if atom.kind == "qubit" else f"the input `{atom.name}`"
                title = f"{reason.what} cannot depend on {source}"
                raise error(title, reason.span, label="it must be known when compiling")
        if all(atom.kind != "variable" for atom in term.atoms()):
            raise _stray_entry(term)
        spans = {number: found.span for number, found in self.bound.items()}
        raise self.context.times.demand(term, self.frame.definition, spans, reason)

    def decided(self, test: Condition, reason: Reason) -> bool:
        """The truth of a test that is to be static."""
        for comparison in conditions.comparisons(test):
            self.constant(comparison.term, reason)
        return test is True

    def note_tests(self, value: Value, span: Span) -> Value:
        """Keep a value's input-free comparisons in mind, in case one must end a recursion."""
        if isinstance(value, Child | bool):
            return value
        value = self.settled(value) if self.frame.known else value
        spans = {number: found.span for number, found in self.bound.items()}
        for place, test in enumerate(conditions.comparisons(value)):
            kinds = {atom.kind for atom in test.term.atoms()}
            if "variable" in kinds and kinds.isdisjoint(("read", "qubit")):
                found = OpenTest(test.term, self.frame.definition, spans, span)
                self.frame.open_tests[span, place] = found
        return value

    # What is known of run-time values

    def bounds(self, term: Term) -> Interval:
        """Bounds on a term. If they need some on the arguments, this asks for those."""
        if not term.parts:
            return Interval(term.constant, term.constant)
        known = Knowledge(self)
        if (found := known.bounds(term)) is None:
            raise self.context.times.bound(self.frame.definition, known.unbounded)
        return found

    def refutes(self, condition: Condition) -> bool:
        """Whether the condition provably never holds here."""
        return Knowledge(self).refutes(condition)

    def settled(self, condition: Condition) -> Condition:
        """The condition without the comparisons that provably go one way here."""
        if isinstance(condition, Connective):
            return conditions.connect(condition.operator, map(self.settled, condition.operands))
        if isinstance(condition, bool) or conditions.reads(condition):
            return condition
        if self.refutes(condition):
            return False
        return self.refutes(conditions.negate(condition)) or condition


def _stray_entry(term: Term) -> QrecError:
    """An entry of data at constant indices is left in a term only if it is out of range."""
    atom = next(atom for atom in term.atoms() if atom.table)
    assert atom.table is not None
    place = ", ".join(short(index.constant) for index in atom.operands)
    shape = ", ".join(map(short, atom.table.shape))
    return error(
        f"`{atom.name}` is read out of range",
        atom.span,
        label=f"this reads {atom.name}({place})",
        notes=[f"the data is {atom.name}({shape}), and positions count from 0"],
    )


def as_term(number: Number) -> Term | None:
    """The integer as one term, if it has a short one."""
    if isinstance(number, Tally):
        return number.as_term()
    return number.term if isinstance(number, Amount) else number
