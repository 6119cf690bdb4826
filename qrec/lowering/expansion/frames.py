"""One call of a definition while it is being specialised, and what to say when calls go wrong."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from qrec import limits
from qrec.diagnostics import Diagnostic, QrecError, Span, error
from qrec.ir import conditions
from qrec.ir.conditions import Condition
from qrec.ir.graph import Specialisation
from qrec.ir.intervals import Interval
from qrec.ir.printing import term_text
from qrec.ir.terms import Atom, Term, binding
from qrec.lowering.binding_times import BindingTimes, Reason, Split
from qrec.semantics.symbols import Symbols

ENTRY = "(entry)"
_CALLS_SHOWN = 6
_FRAMES_SEARCHED = 16
_LONGEST_FOLLOWED = 256


class Key(NamedTuple):
    """A definition at its static offsets, with an interval for each argument that needs one."""

    definition: str
    offsets: tuple[int, ...] = ()
    intervals: tuple[Interval, ...] = ()


class Request(NamedTuple):
    """A call whose result is needed, with its run-time arguments and how often it is made.

    The `tests` hold wherever that result matters.
    """

    key: Key
    span: Span
    arguments: tuple[Term, ...] = ()
    repetitions: int = 1
    tests: tuple[Condition, ...] = ()


class OpenTest(NamedTuple):
    """An input-free comparison that might end a recursion, were its term static.

    The term is in the run-time arguments of `definition`, and the variables of `bound`.
    """

    term: Term
    definition: str
    bound: Mapping[int, Span]
    span: Span


@dataclass
class Frame:
    """`known` has bounds on some run-time arguments, and `open_tests` the tests met so far."""

    request: Request
    label: str
    arity: int
    known: Mapping[int, Interval]
    open_tests: dict[tuple[Span, int], OpenTest] = field(default_factory=dict)
    callees: Counter[Specialisation] = field(default_factory=Counter)

    @property
    def definition(self) -> str:
        """The name of the definition that is called."""
        return self.request.key.definition


class EndlessRecursion(QrecError):
    """A call needs its own value. `definitions` are those on the cycle."""

    definitions: set[str]


class Progress(IntEnum):
    """How a test's term moves on one round of a recursion, with the likeliest to end it first."""

    STEADY = 0
    CHANGING = 1
    BRANCHING = 2
    NONE = 3


def last_turn(stack: Sequence[Frame], request: Request) -> tuple[list[Frame], Request] | None:
    """The frames of the latest turn of a recursion, and the call that begins its next turn.

    The request itself may be for a helper, which is not part of the recursion.
    """
    requests = [*(frame.request for frame in stack), request]
    later: dict[str, int] = {}
    for start in reversed(range(len(requests))):
        if (end := later.setdefault(requests[start].key.definition, start)) != start:
            return list(stack[start:end]), requests[end]
    return None


def likeliest_end(
    cycle: Sequence[Frame], request: Request, can_help: Callable[[OpenTest], bool]
) -> tuple[Progress, OpenTest] | None:
    """Of the tests on a cycle of calls, the one to make static.

    In `u == v OR (k > 0 AND OR_w f(k - 1, w, v))` that is `k > 0`, which needs a copy for each k.
    The other would need one for each pair of vertices.
    """
    calls = list(zip(cycle, [*(frame.request for frame in cycle[1:]), request], strict=True))
    ranked = (
        (_progress(test, calls[start:] + calls[:start]), test)
        for start, frame in enumerate(cycle[:_FRAMES_SEARCHED])
        for test in frame.open_tests.values()
        if can_help(test)
    )
    return min(ranked, key=lambda pair: pair[0], default=None)


def _progress(test: OpenTest, calls: Sequence[tuple[Frame, Request]]) -> Progress:
    term = test.term
    if test.definition != calls[0][0].definition or _is_bound(term, calls[0][0]):
        return Progress.BRANCHING
    if len(calls) > _FRAMES_SEARCHED:
        return Progress.CHANGING
    for caller, call in reversed(calls):
        if _is_bound(term := term.substitute(binding(call.arguments)), caller):
            return Progress.BRANCHING
    step = term - test.term
    return Progress.CHANGING if step.parts else Progress.STEADY if step.constant else Progress.NONE


def _is_bound(term: Term, frame: Frame) -> bool:
    return any(atom.kind == "variable" and atom.number >= frame.arity for atom in term.atoms())


def is_never_reached(stack: Sequence[Frame]) -> bool:
    """Whether a test on the way fails, at the constants that the calls hand down."""
    known: dict[Atom, Term] = {}
    for request in (frame.request for frame in stack):
        if any(conditions.substitute(test, known.get) is False for test in request.tests):
            return True
        passed = (argument.substitute(known.get) for argument in request.arguments)
        known = {
            Atom("variable", k): term
            for k, term in enumerate(passed)
            if not term.parts and term.constant.bit_length() <= _LONGEST_FOLLOWED
        }
    return False


def call_label(symbols: Symbols, split: Split, key: Key) -> str:
    """Such as `path(4, u, v)` or `twins(lo, lo + 7)`."""
    if not split.free and not split.tied:
        return key.definition
    names = symbols.argument_names(key.definition)
    free = [names[position] for position in split.free]
    arguments = ", ".join(term_text(term, free) for term in split.terms(key.offsets))
    return f"{key.definition}({arguments})"


def endless_recursion(cycle: Sequence[Frame], request: Request) -> EndlessRecursion:
    """The error for a call that needs its own value."""
    diagnostic = Diagnostic(
        "this recursion does not end",
        request.span,
        f"{cycle[0].label} needs its own value",
        (f"the cycle is {_chain([*cycle, cycle[0]])}",),
        "add a base clause, or make an argument that a guard or a pattern tests shrink",
    )
    problem = EndlessRecursion(diagnostic)
    problem.definitions = {frame.definition for frame in cycle}
    return problem


def deep_recursion(stack: Sequence[Frame], request: Request) -> QrecError:
    """The error for calls that pass the limit on depth."""
    return error(
        f"this recursion does not end within the limit on depth, {limits.RECURSION_DEPTH} calls",
        request.span,
        notes=[f"the calls are {_chain(stack[1:])}"],
        fix="check that every call moves towards a base clause",
    )


def too_much_specialisation(symbols: Symbols, times: BindingTimes, cause: str | Span) -> QrecError:
    """`cause` is the definition or the bound variable that took the most copies."""
    title = f"the program is past the limit of {limits.SPECIALISATIONS} specialisations"
    if isinstance(cause, Span):
        label = f"`{cause.text}` needs a copy for each of its values"
        if (reason := times.static_ranges.get(cause)) is None:
            return error(title, cause, label=label)
        return error(title, reason.span, label=f"{label}, because of {reason.what}", fix=reason.fix)
    names = symbols.argument_names(cause)
    reasons = times.splits[cause].reasons
    notes = [
        f"`{names[position]}` is static because of {reason.what}: `{reason.span.text}` "
        f"on line {reason.span.line}"
        for position, reason in sorted(reasons.items())
    ]
    span, fix = next(
        ((r.span, r.fix) for r in reversed(list(reasons.values()))), (None, Reason.fix)
    )
    label = f"`{cause}` is copied for each value of its static arguments"
    return error(title, span, label=label, notes=notes, fix=fix)


def _chain(frames: Sequence[Frame]) -> str:
    labels = [frame.label for frame in frames]
    if len(labels) > _CALLS_SHOWN:
        labels[_CALLS_SHOWN - 2 : -1] = ["..."]
    return " -> ".join(labels)
