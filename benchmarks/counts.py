"""Sections that count queries, gates and qubits. They are the same on every machine."""

import math

import qrec
from benchmarks import query_models
from benchmarks.workloads import program
from qrec.backends.report.table import Cell, ReportTable

Case = tuple[str, dict[str, int | str]]

INTERVAL_RECURSION: Case = ("regular_20star2", {"n": "10^12 + 39"})

_BUNDLED: list[Case] = [
    ("savitch", {"n": 1024}),
    ("nand_tree", {"k": 40}),
    INTERVAL_RECURSION,
    ("bridge", {"k": 16}),
    ("connected", {"n": 32}),
    ("dyck", {"n": "2^20", "k": 2}),
    ("parity_tree", {"k": 30}),
    ("path", {"n": 1024}),
    ("qbf", {"n": 64, "m": 256}),
    ("sat", {"n": 64, "m": 256}),
    ("search", {"n": "2^40"}),
    ("substring", {"n": "2^30", "m": 1024}),
    ("triangle", {"n": "2^16"}),
    ("variable_time", {"n": "2^16"}),
]
_OTHER_SIZES: list[Case] = [
    ("savitch", {"n": 1000}),
    ("nand_tree", {"k": 10}),
    ("nand_tree", {"k": 20}),
    ("nand_tree", {"k": 80}),
    ("nand_tree", {"k": 25, "d": 3}),
    ("regular_20star2", {"n": "2^40"}),
]
_LEAF_BITS = 40


def title(case: Case) -> str:
    name, values = case
    return ", ".join([name, *(f"{key} = {value}" for key, value in values.items())])


def _cost(case: Case) -> qrec.CostReport:
    name, values = case
    return qrec.load(program(name)).bind(**values).cost()


def queries() -> list[ReportTable]:
    def row(case: Case) -> list[Cell]:
        cost = _cost(case)
        ratio = cost.queries / math.sqrt(cost.size)
        return [title(case), cost.size, cost.queries, ratio, cost.classical_queries]

    header = ["Program", "Size", "Queries", "Queries / √size", "Classical recursion"]
    cases: list[Case] = [("savitch", {"n": 4}), ("savitch", {"n": 16}), *_BUNDLED]
    return [ReportTable("Queries over the square root of the size", header, list(map(row, cases)))]


def nand_trees() -> list[ReportTable]:
    def row(depth: int) -> list[Cell]:
        degree = 2 ** (_LEAF_BITS // depth)
        cost = _cost(("nand_tree", {"k": depth, "d": degree}))
        counts = (
            cost.queries,
            query_models.nested_search(degree, depth),
            query_models.nested_search_unreduced(degree, depth),
            float(query_models.randomised_pruning(degree, depth)),
            cost.classical_queries,
        )
        return [depth, f"2^{_LEAF_BITS // depth}", *(f"{count:.2e}" for count in counts)]

    grover = ["Nested Grover (estimate)", "Without error reduction (estimate)"]
    header = ["Depth", "Degree", "qrec", *grover, "Randomised pruning", "All leaves"]
    depths = [depth for depth in range(1, _LEAF_BITS + 1) if _LEAF_BITS % depth == 0]
    return [
        ReportTable(
            f"Queries on NAND trees of 2^{_LEAF_BITS} leaves", header, list(map(row, depths))
        )
    ]


def gates() -> list[ReportTable]:
    def row(case: Case) -> list[Cell]:
        cost = _cost(case)
        step = cost.per_step
        return [title(case), cost.qubits, step.toffoli, step.rotation, f"{cost.gates.toffoli:.2e}"]

    return [
        ReportTable(
            "The bundled programs",
            ["Program", "Qubits", "Toffolis a step", "Rotations a step", "Toffolis in all"],
            list(map(row, sorted(_BUNDLED + _OTHER_SIZES, key=title))),
        ),
    ]
