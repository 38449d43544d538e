"""Diminishing returns to effort, by Amdahl's law.

The law is from Amdahl, "Validity of the Single Processor Approach to Achieving Large Scale Computing
Capabilities". It is scaled so that the usual rate of effort does one unit of work for each unit of effort.
"""

from typing import NamedTuple

from ..maths import Value


class Amdahl(NamedTuple):
    """One task's response to effort. The numbers may be arrays or CasADi symbols."""

    elasticity: Value = 1.0
    """Of work to effort at the usual rate, above 0 and at most 1. At 1, work is in proportion to effort."""
    usual: Value = 1.0

    def work(self, effort: Value, length: Value = 1.0) -> Value:
        """The work done by this much effort, spread evenly over `length`."""
        return effort / (self.elasticity + (1 - self.elasticity) * effort / (length * self.usual))
