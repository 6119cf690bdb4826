"""Graphviz's DOT language, as far as it says which vertices and edges there are.

pydot 4.0 took 3.4 s for 2,000 edges, against 0.05 s here, and its time doubles with each level of
braces: 9 s for a file of 36 bytes. networkx also drops the edges of pydot's subgraphs.
"""

import re
from itertools import pairwise, product

from qrec.diagnostics import Source, Span, error
from qrec.inputs.graph import RawEdge, RawGraph
from qrec.inputs.messages import several_graphs
from qrec.inputs.spelling import quoted
from qrec.inputs.table import Declaration, Table, check

_TOKEN = re.compile(
    r"""(?:\s|//[^\n]*+|(?<!\S)\#[^\n]*+|/\*.*?\*/)*+
    (?: (?P<symbol>->|--|[{}\[\]=;,:+]|(?i:strict|(?:di|sub)?graph|node|edge)\b)
      | (?P<word>-?(?:\.\d++|\d++(?:\.\d*+)?+)(?![\w.])|(?!\d)[\w\x80-\U0010ffff]++)
      | "(?P<string>(?:[^"\\]|\\.)*+)" | <(?P<html>(?:[^<>]|<[^<>]*+>)*+)>
      | (?P<end>\Z) | (?P<other>.))""",
    re.VERBOSE | re.DOTALL,
)
_NAME, _END = "a name", "the end of the file"


def read_dot(source: Source, declaration: Declaration) -> Table:
    """The graph in a DOT file."""
    parser = _Parser(source)
    is_strict, graph = parser.accept("strict"), parser.graph
    parser.arrow = "->" if parser.kind == "digraph" else "--"
    parser.expect("digraph" if parser.kind == "digraph" else "graph")
    parser.accept(_NAME)
    graph.vertices = parser.block(1, None)
    parser.accept(";")
    if parser.kind in ("strict", "graph", "digraph"):
        raise several_graphs(source.name, parser.here)
    parser.expect(_END)
    if is_strict:  # It has one edge for a pair, and a later weight replaces an earlier one.
        edges = sorted(graph.edges, key=lambda edge: edge.weight is not None)
        graph.edges = [*{(e[:2] if e.directed else frozenset(e[:2])): e for e in edges}.values()]
    return graph.table(declaration)


class _Parser:
    """Recursive descent. `kind` is the next symbol or keyword, or else `_NAME` or `_END`."""

    def __init__(self, source: Source) -> None:
        self.source, self.tokens = source, _TOKEN.finditer(source.text)
        self.graph, self.kind, self.arrow = RawGraph("a DOT file", source), "", ""
        self.subgraphs: dict[str, set[str]] = {}
        self.accept("")

    def block(self, depth: int, weight: str | None) -> set[str]:
        """Read `{ ... }` and give its vertices. `weight` is the default for its edges."""
        check("nesting", depth, self.here)
        self.expect("{")
        vertices: set[str] = set()
        while not self.accept("}"):
            if self.accept("edge"):
                weight = self.attributes(weight)
            elif any(map(self.accept, ("node", "graph", ";"))):
                self.attributes(None)
            else:
                vertices.update(*self.statement(depth, weight))
                check("vertices", len(vertices))
        return vertices

    def statement(self, depth: int, weight: str | None) -> list[set[str]]:
        offset, chain = self.here.start, [self.operand(depth, weight)]
        if self.accept("="):
            self.name()
            return []
        while self.kind in ("->", "--"):
            self.expect(self.arrow)
            chain.append(self.operand(depth, weight))
        weight, edges, directed = self.attributes(weight), self.graph.edges, self.arrow == "->"
        for sources, targets in pairwise(map(sorted, chain)):
            check("edges", len(edges) + len(sources) * len(targets))
            edges += [RawEdge(u, v, directed, weight, offset) for u, v in product(sources, targets)]
        return chain

    def operand(self, depth: int, weight: str | None) -> set[str]:
        """One side of an edge: a subgraph, or vertices with commas between them."""
        is_named = self.accept("subgraph") and self.kind == _NAME
        # Graphviz takes a second block of one name to continue the first.
        names = self.subgraphs.setdefault(self.name(), set()) if is_named else set()
        if self.kind == "{":
            names |= self.block(depth + 1, weight)
            return names
        while not is_named and (not names or self.accept(",")):
            names.add(self.name())
            while self.accept(":"):
                self.name()  # A port says only where on the vertex an edge is drawn.
        return names

    def attributes(self, weight: str | None) -> str | None:
        while self.accept("["):
            while not self.accept("]"):
                key, value = self.name(), self.name() if self.accept("=") else "true"
                weight = value if key == "weight" else weight
                self.accept(";" if self.kind == ";" else ",")
        return weight

    def name(self) -> str:
        pieces = [self.expect(_NAME)]
        while self.accept("+"):
            pieces.append(self.expect(_NAME))
        return "".join(pieces).replace("\\\n", "").replace('\\"', '"')

    def accept(self, kind: str) -> bool:
        if (is_next := self.kind == kind) and (token := next(self.tokens, None)):
            self.here = Span(self.source, *token.span(group := token.lastgroup or ""))
            kinds = {"symbol": token[group].lower(), "end": _END, "other": "other"}
            self.kind = kinds.get(group, _NAME)
        return is_next

    def expect(self, kind: str) -> str:
        text = self.here.text
        if not self.accept(kind):
            wanted, found = kind if " " in kind else f"`{kind}`", quoted(text) if text else _END
            fix = "close every quote and comment, and put unusual names in double quotes"
            raise error(f"expected {wanted}, but found {found}", self.here, fix=fix)
        return text
