"""What a machine could do at most, from its settings alone."""

from updown.machine import dram_standards, polarstar
from updown.machine.config import MachineConfig, bank_figures, count_nodes, hardware_of
from updown.observe.power import Power

_EDGE_BYTES = 8


def stack_bandwidth(config: MachineConfig) -> int:
    figures = bank_figures(config)
    return (
        dram_standards.bytes_per_second(figures) if figures else config.stack_gb_per_second * 10**9
    )


class Peaks:
    def __init__(self, config: MachineConfig, lanes: int) -> None:
        nodes, injection = count_nodes(lanes, config.node_lanes), config.injection_gb_per_second
        self.instruction_rate = lanes * config.clock_hz
        self.thread_contexts = lanes * config.threads_per_lane
        self.dram_bandwidth = nodes * config.stacks_per_node * stack_bandwidth(config)
        self.injection_bandwidth = injection and nodes * injection * 10**9

        graph = None if config.topology == "flat" else polarstar.build(config.router_radix)
        if graph:
            polarstar.place_nodes(graph, nodes, config.placement_seed)  # They may not fit.
        self.routers = graph and graph.routers
        self.links = graph and len(graph.links)

        edges = min(self.dram_bandwidth // _EDGE_BYTES, self.instruction_rate)
        power = Power(lanes, 1.0, edges, hardware_of(config))
        self.watts, self.accelerator_watts = power.watts, power.accelerator_watts
        self.accelerator_area = power.accelerator_area
        self.edges_per_second_per_watt = power.edges_per_second_per_watt
