"""The node of a network of blocks: a label for each piece, under its axes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple

from qrec.diagnostics import Span
from qrec.ir import conditions
from qrec.ir.blocks import Axis
from qrec.ir.conditions import Condition, compare, connect
from qrec.ir.nodes import Child, Or, Within
from qrec.ir.progressions import Progression
from qrec.ir.terms import Term, variable
from qrec.ir.weights import Weights
from qrec.lowering.composition.composer import Composer, Value
from qrec.lowering.networks import assembly
from qrec.lowering.networks.assembly import Vertex, Wire, count_of
from qrec.lowering.networks.layouts import BlockLayout, Piece, Priced
from qrec.lowering.networks.shapes import HEAD, TAIL, Values, assigning

# The variable that holds the index of a tap's namesake.
_NAMESAKE = HEAD + 1


class _Label(NamedTuple):
    """A piece's label, in TAIL and HEAD. The variables of `passed` get their values above the axes,
    so that blocks which differ only in those, such as the layers of a graph, share their nodes."""

    child: Child
    passed: Values


def block_network(
    composer: Composer,
    layout: BlockLayout,
    values: Mapping[Priced, Value],
    within: Within | None,
    span: Span,
) -> Value:
    """The network, given each block's label in the variables of its family."""
    if not any(piece.of for piece in layout.pieces):
        return compare(_name(layout.source) - _name(layout.sink), "==")
    if not layout.size:
        return True
    labels = [
        _written_label(composer, piece, values[piece.of]) if piece.of else _tap(composer, piece)
        for piece in layout.pieces
    ]
    nodes = frozenset(label.child.node for label in labels)
    only_heads = _ends_of_wide_blocks(layout, "head") - _ends_of_wide_blocks(layout, "tail")
    wires = []
    for piece, label in zip(layout.pieces, labels, strict=True):
        ends = [(piece.tail, TAIL), (piece.head, HEAD)]
        long = [end for end, _ in ends if count_of(end) > 1]
        # A range that keeps to one digit in all its blocks needs no swap between the two.
        if len(long) == 1 and (long[0] == piece.head) != (long[0] in only_heads):
            ends.reverse()
        (tail, tail_index), (head, head_index) = ends
        sorts = piece.kind == "triangle"
        inner = partial(Axis, end="head", sorts=sorts, labels=nodes)
        child = _axis(composer, label.child, head_index, count_of(head), inner)
        outer = partial(Axis, end="tail", labels=nodes)
        child = _axis(composer, child, tail_index, count_of(tail), outer)
        child = composer.unguarded(composer.substitute(child, assigning(label.passed)))
        edges = Fraction(count_of(tail) * count_of(head), 2 if piece.kind == "triangle" else 1)
        weight = layout.weight(piece) * edges * label.child.node.weights.positive_size
        wires.append(Wire(tail, head, weight, child, piece.kind))
    if len(wires) == 1:
        return wires[0].child
    return assembly.assemble(
        composer, (layout.source, layout.sink), wires, layout.bounds, within, span
    )


def _name(vertex: Vertex) -> Term:
    return Term(vertex.first) if isinstance(vertex, Progression) else vertex


def _ends_of_wide_blocks(layout: BlockLayout, end: Literal["tail", "head"]) -> set[Vertex]:
    wide = (p for p in layout.pieces if min(count_of(p.tail), count_of(p.head)) > 1)
    return {piece.tail if end == "tail" else piece.head for piece in wide}


def _written_label(composer: Composer, piece: Piece, value: Value) -> _Label:
    assert piece.of
    block = piece.of.block
    tails, heads = _indices(piece.tail, block.tails), _indices(piece.head, block.heads)
    tail, head = tails.at(variable(TAIL)), heads.at(variable(HEAD))
    is_edge: Condition = True
    if piece.kind == "triangle":
        is_edge = compare(variable(TAIL) - variable(HEAD) - 1, ">=")
    elif block.triangle and tails.last < heads.first:
        tail, head = head, tail
    elif block.triangle and tails.first < heads.last:
        tail, head = tail.extreme("max", head), tail.extreme("min", head)
    ends = assigning({TAIL: tail, HEAD: head})
    present = connect("and", (is_edge, conditions.substitute(block.present, ends)))
    counters = {number: term.substitute(ends) for number, term in block.indexed.items()}
    value = composer.guarded_junction(
        "and", [present, composer.substitute(value, assigning(counters))]
    )
    return _Label(composer.child(value), block.fixed)


def _indices(part: Vertex, whole: Progression) -> Progression:
    return part.indices_in(whole) if isinstance(part, Progression) else Progression(0)


def _tap(composer: Composer, piece: Piece) -> _Label:
    tap, vertices = piece.tail, piece.head
    assert isinstance(tap, Term)
    if not isinstance(vertices, Progression) or vertices.count == 1:
        return _Label(assembly.equality(composer, _name(vertices), tap), {})
    offset = tap - vertices.first
    common = math.gcd(vertices.stride, *(coefficient for _, coefficient in offset.parts))
    member = variable(HEAD) * (vertices.stride // common)
    child = assembly.equality(composer, member, variable(_NAMESAKE))
    return _Label(child, {_NAMESAKE: offset // common})


def _axis(
    composer: Composer,
    child: Child,
    index: int,
    count: int,
    plan_of: Callable[[tuple[Fraction], Weights], Axis],
) -> Child:
    if count == 1:
        return child
    closure, (member,) = composer.close([child], index)
    members = (replace(member, count=count),)
    plan = plan_of((Fraction(1),), Or(closure.arity, members).weights)
    return Child(composer.share(Or(closure.arity, members, plan)), closure.arguments)
