"""One shot, or one round, on any of the three engines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from qrec.gates.blocks import Block, Call, Gate
from qrec.ir.graph import Graph
from qrec.planning.grover import Search
from qrec.planning.schedule import Schedule
from qrec.simulate import dense, gates, spectral
from qrec.simulate.marked import marked_leaves
from qrec.simulate.progress import Progress
from qrec.simulate.rounds import Branches, Contents, with_bit
from qrec.simulate.tabulation.integers import Tables
from qrec.simulate.tabulation.stages import Tabulation
from qrec.synthesis.circuit import Circuit, Stage, ValueCircuit, at_contents

GateEngine = Literal["gates", "cirq"]

# Measured on the spectral engine: once, for each node, and for each step of its tables.
_SECONDS, _SECONDS_PER_NODE, _SECONDS_PER_STEP = 2e-3, 5e-4, 3e-7
# A search has a closed form, so only rounding is left.
SEARCH_ROUNDING = 1e-14
# A chance below this is what rounding leaves of amplitudes that cancel.
_ROUNDING_NOISE = 1e-24


class Shot(NamedTuple):
    """The chance that one shot accepts, an estimate of its error, and one of the time taken."""

    probability: float
    numerical_error: float
    seconds: float


def spectral_shot(
    tabulation: Tabulation,
    graph: Graph,
    tables: Tables,
    schedule: Schedule,
    progress: Progress | None,
) -> Shot:
    """From the tables alone, at a cost that does not grow with the schedule's length."""
    seconds = _SECONDS + _SECONDS_PER_NODE * len(graph.nodes) + _SECONDS_PER_STEP * tabulation.steps
    if isinstance(schedule, Search):
        share = marked_leaves(tabulation, schedule.seeks, progress).share
        return Shot(schedule.shot_probability(share), SEARCH_ROUNDING, seconds)
    found = spectral.probability_of(tabulation, schedule.slack, schedule.window, progress)
    probability = schedule.shot_probability(found.probability)
    numerical_error = max(
        abs(schedule.shot_probability(found.probability + shift) - probability)
        for shift in (-found.numerical_error, found.numerical_error)
    )
    return Shot(probability, numerical_error, seconds)


def spectral_round(
    circuit: ValueCircuit, tables: Tables, number: int, before: Contents, progress: Progress | None
) -> Branches:
    """What the round of this number makes of the contents `before` it."""
    one = circuit.rounds.rounds[number]
    graph = at_contents(one.graph, with_bit(before, one, True))
    schedule = circuit.questions[one.graph].decision
    shot = spectral_shot(Tabulation.of(graph, tables), graph, tables, schedule, progress)
    chances = {
        with_bit(before, one, one.inverted): schedule.no_probability(shot.probability),
        with_bit(before, one, not one.inverted): schedule.yes_probability(shot.probability),
    }
    return Branches(chances, schedule.shots * shot.numerical_error, shot.seconds)


def spectral_search(
    circuit: ValueCircuit, tables: Tables, progress: Progress | None
) -> Mapping[Contents, float]:
    """A FIND's one search. A check that passes gives any marked leaf: the first stands for all."""
    search, registers = circuit.dearest.decision, circuit.rounds.registers
    assert isinstance(search, Search)
    graph, nothing = circuit.dearest.graph, (0,) * len(registers)
    marked = marked_leaves(
        Tabulation.of(at_contents(graph, nothing), tables), search.seeks, progress
    )
    miss = search.miss_probability(marked.share)
    yes, no = (1 - miss, miss) if search.seeks else (miss, 1 - miss)
    indices = iter(marked.first or ())
    found = (*(next(indices, 0) if register.width else 0 for register in registers[:-1]), 1)
    return {found: yes, nothing: no}


def gate_round(
    circuit: ValueCircuit,
    engine: GateEngine,
    number: int,
    before: Contents,
    progress: Progress | None,
) -> Branches:
    """The same from the round's very gates. A reset mixes basis states, so each is run apart."""
    graph, stages = circuit.asked[number]
    states, seconds = {sum(1 << qubit for qubit in circuit.ones(before)): 1.0}, 0.0
    known: dict[tuple[Stage, int], dict[int, float]] = {}
    for stage in stages:
        after: defaultdict[int, float] = defaultdict(float)
        for state, mass in states.items():
            if (stage, state) not in known:
                loaded = _loaded(circuit.questions[graph], stage.block, state)
                run = dense.chances if engine == "cirq" else gates.chances
                known[stage, state], taken = run(loaded, progress if len(stages) == 1 else None)
                seconds += taken
            kept = ~sum(1 << qubit for qubit in stage.reset)
            for basis, chance in known[stage, state].items():
                after[basis & kept] += mass * chance
        states = {state: mass for state, mass in after.items() if mass > _ROUNDING_NOISE}
    chances: defaultdict[Contents, float] = defaultdict(float)
    for state, mass in states.items():
        chances[tuple(state >> q[0] & (1 << len(q)) - 1 if q else 0 for q in circuit.results)] += (
            mass
        )
    return Branches(chances, 0.0, seconds)


def _loaded(shot: Circuit, block: Block, state: int) -> Circuit:
    load = (Gate("x", (qubit,)) for qubit in range(state.bit_length()) if state >> qubit & 1)
    return replace(shot, body=Block("loaded", (*load, Call(block))))
