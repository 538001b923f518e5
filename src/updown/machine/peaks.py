"""What a machine could do at most, from its settings alone."""

from updown._core import CLOCK_HZ, NODE_LANES, STACK_LANES
from updown.machine import polarstar
from updown.machine.config import MachineConfig, count_nodes
from updown.observe.power import Power

_EDGE_BYTES = 8


class Peaks:
    def __init__(self, config: MachineConfig, lanes: int) -> None:
        nodes, injection = count_nodes(lanes), config.injection_gb_per_second
        self.instruction_rate = lanes * CLOCK_HZ
        self.thread_contexts = lanes * config.threads_per_lane
        self.dram_bandwidth = nodes * NODE_LANES // STACK_LANES * config.stack_gb_per_second * 10**9
        self.injection_bandwidth = injection and nodes * injection * 10**9

        graph = None if config.topology == "flat" else polarstar.build(config.router_radix)
        if graph:
            polarstar.place_nodes(graph, nodes, config.placement_seed)  # They may not fit.
        self.routers = graph and graph.routers
        self.links = graph and len(graph.links)

        edges = min(self.dram_bandwidth // _EDGE_BYTES, self.instruction_rate)
        power = Power(lanes, 1.0, edges)
        self.watts, self.accelerator_watts = power.watts, power.accelerator_watts
        self.accelerator_area = power.accelerator_area
        self.edges_per_second_per_watt = power.edges_per_second_per_watt
