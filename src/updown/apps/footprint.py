"""What an application will need of the host, so that a run which cannot fit is refused at once.

The figures are fitted to runs on Graph500 graphs. They are estimates
for planning, and decide no result.
"""

from typing import NamedTuple

from updown import ranks
from updown.bulk.resources import gibibytes, memory_share
from updown.errors import InputError
from updown.machine.config import NODE_LANES

_PYTHON_BYTES = 150 << 20
# A lane reads many lists at once, and each keeps some pages of a mapped file in use.
_MAPPED_BYTES_PER_LANE = 512 << 10


class Rates(NamedTuple):
    """In bytes."""

    vertex: float  # Records and results.
    edge: float  # What lanes write, and what the host makes whole.
    mapped_edge: float
    disk_edge: float  # For derived layouts, while they are built.
    # Threads, scratchpads and messages grow with the edges, until each lane has its fill.
    busy_edge: float
    busy_lane: float


class Footprint(NamedTuple):
    app: str
    rates: Rates
    vertices: int
    edges: int
    lanes: int
    node_lanes: int = NODE_LANES

    @property
    def memory(self) -> int:
        """For each rank, without mapped pages that can be dropped and seldom read again."""
        rates = self.rates
        state = rates.vertex * self.vertices + rates.edge * self.edges
        state += min(rates.busy_edge * self.edges, rates.busy_lane * self.lanes)
        state += min(rates.mapped_edge * self.edges, _MAPPED_BYTES_PER_LANE * self.lanes)
        return _PYTHON_BYTES + int(state / min(ranks.count(), -(-self.lanes // self.node_lanes)))

    @property
    def disk(self) -> int:
        return int(self.rates.disk_edge * self.edges)

    @property
    def fits(self) -> bool:
        return self.memory <= memory_share()

    def halved(self, times: int) -> "Footprint":
        return self._replace(vertices=self.vertices >> times, edges=self.edges >> times)

    def require_memory(self, generator: tuple[str, int] | None = None) -> None:
        """`generator` is the model and the scale that give the graph."""
        with ranks.failing_together("the estimate"):
            if not self.fits:
                raise InputError(
                    f"{self.app} of {self.edges:,} edges on {self.lanes:,} lanes needs about"
                    f" {gibibytes(self.memory)} of memory, and a process has"
                    f" {gibibytes(memory_share())} here; {self._advice(generator)}"
                )

    def _advice(self, generator: tuple[str, int] | None) -> str:
        ways = []
        if times := next((times for times in range(1, 40) if self.halved(times).fits), 0):
            model, scale = generator or ("", 0)
            ways.append(
                f"{model}:{scale - times}" if generator else f"{self.edges >> times:,} edges"
            )
        fewer = [1 << bits for bits in range(((self.lanes - 1) // self.node_lanes).bit_length())]
        if fitting := [
            nodes for nodes in fewer if self._replace(lanes=nodes * self.node_lanes).fits
        ]:
            ways.append(f"this graph on {fitting[-1]:,} node{'s' * (fitting[-1] > 1)}")
        advice = "MPI ranks on more hosts would share it"
        return f"{' or '.join(ways)} would fit, and {advice}" if ways else advice
