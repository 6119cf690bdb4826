"""The ways from a table down to a node, through nodes that have no table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qrec.ir.nodes import Node
from qrec.ir.terms import variables_in
from qrec.simulate.tabulation.branches import Branch
from qrec.simulate.tabulation.domain import Box, Domain
from qrec.simulate.tabulation.integers import BLOCK, Batch, IntegerArray, spans


@dataclass(frozen=True)
class Route:
    """Each row of the table of `source`, followed down the `branches`.

    Attributes:
        outline: The variables at its end over no tuple at all, which leaves just their bounds.
        is_one_to_one: Whether its last branch plainly passes distinct tuples on as distinct ones.
    """

    source: Node
    domain: Domain
    branches: tuple[Branch, ...]
    outline: Batch
    is_one_to_one: bool = False

    @staticmethod
    def start(source: Node, domain: Domain, inputs: Mapping[str, IntegerArray]) -> Route:
        """The route from a table to its own node."""
        return Route(source, domain, (), domain.batch(np.arange(0), inputs))

    def through(self, branch: Branch) -> Route:
        """The route that goes on to one child."""
        variables = dict(self.outline.variables)
        if branch.count > 1:
            variables[branch.index] = IntegerArray(np.arange(0), 0, branch.count - 1)
        outline = Batch(variables, self.outline.inputs).bind(branch.arguments)
        varying = {number for number, column in variables.items() if column.low < column.high}
        branches = (*self.branches, branch)
        return Route(self.source, self.domain, branches, outline, _keeps_apart(branch, varying))

    @property
    def visits(self) -> int:
        """The tuples that reach its end, with repeats, if no guard holds."""
        return len(self.domain) * math.prod(branch.count for branch in self.branches)

    def batches(self) -> Iterator[Batch]:
        """Each live tuple that reaches its end at least once, block by block."""
        needed: Iterable[int] = self.outline.variables
        branches: list[Branch] = []
        for branch in reversed(self.branches):
            branches.insert(0, branch.passing(needed))
            needed = branches[0].variables - {branch.index}
        domain = self.domain
        if self.visits > BLOCK and any(branch.count > 1 for branch in branches):
            domain = _projection(domain, needed)
        batches = domain.batches(BLOCK, self.outline.inputs)
        for branch in branches:
            batches = _followed(batches, branch)
        return batches


def reached(routes: Sequence[Route], most_bytes: int) -> Domain | None:
    """The live tuples at the end of the routes, or None if their table would be too large."""
    box = Box.around(route.outline.variables for route in routes)
    if box.volume == 1 and not all(any(b.is_guarded for b in r.branches) for r in routes):
        return Domain.single({number: low for number, (low, _) in box.bounds.items()})
    batches = (batch for route in routes for batch in route.batches())
    visits = sum(route.visits for route in routes)
    return Domain.of(box, batches, visits, most_bytes // box.row_bytes)


def _followed(batches: Iterable[Batch], branch: Branch) -> Iterator[Batch]:
    for outer in batches:
        for members in spans(branch.count, BLOCK // outer.size):
            batch = outer.with_range(branch.index, members) if branch.count > 1 else outer
            if branch.is_guarded:
                batch = batch.select(np.nonzero(branch.guards(batch)[0]))
            if batch.size:
                yield batch.bind(branch.arguments)


def _projection(domain: Domain, needed: Iterable[int]) -> Domain:
    """The distinct tuples of some variables. `path(u, w)` is then found without running over v."""
    columns = {number: domain.columns[number] for number in sorted(needed)}
    if all(c.low == c.high for number, c in domain.columns.items() if number not in columns):
        return domain
    projected = Domain.of(Box.around([columns]), [Batch(columns)], len(domain), len(domain))
    assert projected is not None
    return projected


def _keeps_apart(branch: Branch, varying: set[int]) -> bool:
    """Whether each variable that varies is passed on alone, up to a factor and a constant."""
    alone = (term.parts[0][0] for term in branch.arguments.values() if len(term.parts) == 1)
    return varying <= variables_in(alone)
