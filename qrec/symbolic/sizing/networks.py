"""The size of a network: of a fixed shape, or of one block. docs/networks.md proves the bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import sympy

from qrec.lowering import rules
from qrec.lowering.composition.composer import Composer, Value
from qrec.lowering.networks.closed_forms import crossing_pairs
from qrec.lowering.reals import integer_parts, real_value
from qrec.symbolic.algebra import Expr, Squared, Unsolved, root
from qrec.symbolic.assumptions import Assumption
from qrec.symbolic.outline import Scope, static
from qrec.symbolic.sizing.sizes import Size, as_compiled
from qrec.symbolic.terms import RunTime, run_time, split
from qrec.syntax import tree

if TYPE_CHECKING:
    from qrec.symbolic.sizing.formulas import Formulas


class _Vertices(NamedTuple):
    first: Expr
    stride: Expr
    many: Expr


def network(formulas: Formulas, node: tree.Network, scope: Scope) -> Size:
    """C² is a bound on the cost of a path, times one on the cost of a cut."""
    if len(node.edges) == 1 and (size := _one_block(formulas, node, scope)):
        return size
    return _fixed_shape(formulas, node, scope)


def _one_block(formulas: Formulas, node: tree.Network, scope: Scope) -> Size | None:
    """A complete graph, or a complete bipartite one, whose number of vertices is open."""
    (edge,) = node.edges
    if (found := _block(formulas, edge, scope)) is None:
        return None
    tails, heads, is_triangle, label = found
    if label.condition or not label.reads:
        raise Unsolved("the label of a network's edges may fold to a constant at some of them")
    a, b = tails.many, heads.many
    if tails == heads:
        path = a - 1
        pairs = crossing_pairs(a, a, a, lambda square: sympy.floor(sympy.factor(square) / 4))
        cut, least = sympy.expand(pairs, deep=False) / (2 if is_triangle else 1), 3
    elif not is_triangle and _are_disjoint(tails, heads):
        # A minimal cut spares a spanning tree of each side.
        path, cut, least = sympy.Min(a + b - 1, 2 * a, 2 * b), a * b - (a + b - 2), 3
    else:
        return None
    if node.within:
        path = sympy.Min(path, static(formulas.term(node.within, scope)))
    size = path * cut * label.value
    formulas.assume(Assumption(a - least), Assumption(b - least))
    source, sink = (formulas.term(end, scope) for end in (node.source, node.sink))
    if source.has(RunTime) and sink.has(RunTime):
        tapped = {v for v in (tails, heads) for end in (source, sink) if _may_be_among(end, v)}
        one = _Vertices(sink, sympy.S.Zero, sympy.S.One)
        crossed = sympy.Add(*(v.many for v in tapped), int(_may_be_among(source, one)))
        return Size("node", Squared(root(size) + sympy.sqrt(2 * crossed)))
    if tails != heads or tails.stride != 1 or sympy.Tuple(source, sink).has(RunTime):
        return None
    for place in (source - tails.first, sink - tails.first):
        formulas.assume(Assumption(sympy.expand(place)), Assumption(sympy.expand(a - 1 - place)))
    formulas.assume(Assumption(sympy.expand(sink - source), "!="))
    return Size("node", sympy.expand(size))


def _block(
    formulas: Formulas, edge: tree.Edge, scope: Scope
) -> tuple[_Vertices, _Vertices, bool, Size] | None:
    """The tails, the heads, whether each pair occurs only once, and the label."""
    ranges, indices, counts = tree.ranges_in(edge.ranges), [run_time(), run_time()], []
    if len(ranges) != 2 or edge.weight:
        return None
    for bound, index in zip(ranges, indices, strict=True):
        first, count = formulas.extent(bound, scope)
        scope = scope.extended(bound.variable.text, first + index)
        counts.append(count)
    below, above = indices[0], counts[0] - 1 - indices[0]
    is_triangle = sympy.expand(counts[1]) in (below, sympy.expand(above))
    for item in edge.ranges:
        if isinstance(item, tree.Filter):
            if is_triangle or not _orders(formulas, item.condition, scope, indices):
                return None
            is_triangle = True
    shift = 1 + indices[0] if sympy.expand(counts[1] - above) == 0 else 0
    counts[1] = counts[0] if counts[1].has(RunTime) and is_triangle else counts[1]
    if sympy.Tuple(*counts).has(RunTime) or sympy.Tuple(*counts).free_symbols == set():
        return None
    sides = {}
    for end in (edge.tail, edge.head):
        vertex = formulas.term(end, scope).xreplace({indices[1]: indices[1] - shift})
        first, parts = split(vertex)
        if len(parts) != 1 or not parts.keys() <= set(indices):
            return None
        ((index, stride),) = parts.items()
        sides[index] = _Vertices(first, stride, counts[indices.index(index)])
    if len(sides) != 2 or not all(v.stride.is_Integer and v.stride > 0 for v in sides.values()):
        return None
    tails, heads = sides.values()
    return tails, heads, is_triangle, formulas.size(edge.label, scope)


def _orders(formulas: Formulas, test: tree.Expression, scope: Scope, indices: list[Expr]) -> bool:
    """Whether a filter says that one index is below the other."""
    if not isinstance(test, tree.Comparison):
        return False
    links = rules.links(test, lambda operand: formulas.term(operand, scope))
    gap = indices[0] - indices[1]
    found = [(sympy.expand(value), relation) for value, relation in links]
    return found in ([(gap - 1, ">=")], [(-gap - 1, ">=")])


def _are_disjoint(one: _Vertices, other: _Vertices) -> bool:
    gap = sympy.expand(other.first - one.first)
    if gap.is_Integer and gap % math.gcd(one.stride, other.stride):
        return True
    rooms = gap - one.stride * one.many, -gap - other.stride * other.many
    return any(Assumption(room).is_proved() for room in rooms)


def _may_be_among(terminal: Expr, vertices: _Vertices) -> bool:
    """Whether a run-time terminal's coefficients allow it to be one of the vertices."""
    constant, parts = split(terminal - vertices.first)
    if not all(coefficient.is_Integer for coefficient in parts.values()):
        raise Unsolved("the vertices that a terminal may be depend on the parameters")
    common = math.gcd(vertices.stride, *parts.values())
    if common != 1 and not constant.is_Integer:
        raise Unsolved("the vertices that a terminal may be depend on the parameters")
    return common == 1 or bool((constant % common if common else constant) == 0)


def _fixed_shape(formulas: Formulas, node: tree.Network, scope: Scope) -> Size:
    """A network of a fixed shape has the size that the lowering finds for it, written out."""
    from qrec.lowering.networks import written_out  # It needs networkx, which is slow to import.

    def fixed(part: tree.Expression, inner: Scope) -> int:
        return _fixed(formulas.term(part, inner))

    if node.within or sympy.Tuple(*(formulas.term(e, scope) for e in (node.source, node.sink))).has(
        RunTime
    ):
        raise Unsolved("WITHIN and run-time terminals have a closed form only in one open block")
    edges, labels = [], []
    for edge in node.edges:
        for inner in _each_value(formulas, edge.ranges, scope):
            weight = Fraction(1)
            if edge.weight:
                parts = integer_parts(edge.weight, "pi" in inner.names)
                values = {id(part): fixed(part, inner) for part in parts}
                weight = real_value(edge.weight, lambda part, v=values: v.get(id(part)))  # type: ignore[misc]
            edges.append((fixed(edge.tail, inner), fixed(edge.head, inner), weight))
            labels.append(formulas.size(edge.label, inner))
    source, sink = fixed(node.source, scope), fixed(node.sink, scope)

    def build(values: list[Value]) -> Value:
        listed = [
            written_out.WrittenEdge(*edge, value) for edge, value in zip(edges, values, strict=True)
        ]
        return written_out.network(Composer(), source, sink, listed)

    why = "the edges of a network differ in size, so its dearest cut can change"
    return as_compiled(labels, build, why)


def _each_value(formulas: Formulas, items: tree.Ranges, scope: Scope) -> Iterator[Scope]:
    if not items:
        yield scope
    elif isinstance(items[0], tree.Filter):
        passes, assumed = formulas.derive(partial(formulas.size, items[0].condition, scope))
        if not isinstance(passes.kind, bool) or assumed:
            raise Unsolved("the shape of a network depends on a filter")
        yield from _each_value(formulas, items[1:], scope) if passes.kind else ()
    else:
        first, count = formulas.extent(items[0], scope)
        for index in range(_fixed(count)):
            inner = scope.extended(items[0].variable.text, first + index)
            yield from _each_value(formulas, items[1:], inner)


def _fixed(value: Expr) -> int:
    if not static(value).is_Integer:
        varying = ", ".join(sorted(f"`{symbol.name}`" for symbol in value.free_symbols))
        raise Unsolved(f"the shape of a network depends on {varying}, and is no complete graph")
    return int(value)
