"""From the IR to the quantum walk that evaluates it, as blocks of gates.

The IR is a span program, and a step of the walk is its two reflections: `walk` builds the one
that queries the input, and `ladder` the one that does not. `filtering` averages the step's powers
by a linear combination of unitaries (LCU), which projects onto its fixed space.
"""
