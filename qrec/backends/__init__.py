"""From gate blocks to Cirq, OpenQASM, Qualtran and the cost report."""
