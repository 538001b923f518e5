"""A simulated node against one thread of this host, after Figure 11 of the architecture paper.

Each baseline is compiled code with the algorithm that the lanes run. Neither side's time includes
reading or laying out the graph.
"""

import ctypes
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from updown.apps.answer import confirm
from updown.graphs import Graph
from updown.graphs.transforms import orient_by_degree
from updown.machine.config import NODE_LANES
from updown.machine.run import Run
from updown.studies.papers.bench import Bench, limit_of, sentence
from updown.studies.papers.claims import OTHER_CPU, Claim, Row, figure
from updown.studies.papers.kernels import BANKED
from updown.studies.papers.workloads import run_workload, social_graph

_REPEATS = 5
_DAMPING = 0.85


def _best_seconds(work: Callable[[], object]) -> float:
    """This thread's CPU time, which other processes disturb less than they do the wall's."""
    return min(timeit.repeat(work, timer=time.thread_time, repeat=_REPEATS, number=1))


def _compile_for_host(source: Path) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=3
    )
    module = llvm.parse_assembly(source.read_text())
    with llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(3)) as builder:
        builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, target)
    engine.finalize_object()
    return engine


def time_triangles(graph: Graph, run: Run) -> float:
    offsets, neighbors = orient_by_degree(graph)
    narrow = neighbors.astype(np.int32)
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
    with _compile_for_host(Path(__file__).with_name("host_triangles.ll")) as engine:
        count = signature(engine.get_function_address("count_triangles"))
        arguments = offsets.ctypes.data, narrow.ctypes.data, graph.vertices
        confirm("the baseline's triangles", run.result["triangles"], count(*arguments))
        return _best_seconds(lambda: count(*arguments))


def _matrix(graph: Graph) -> Any:
    """With the types that SciPy's routines take without converting."""
    from scipy import sparse  # Slow to import, and not needed by the other studies.

    arrays = np.ones(len(graph.neighbors)), graph.neighbors.copy(), graph.offsets.astype(np.int32)
    return sparse.csr_array(arrays, shape=(graph.vertices, graph.vertices))


def time_search(graph: Graph, run: Run) -> float:
    from scipy.sparse.csgraph import breadth_first_order

    matrix, source = _matrix(graph), int(graph.degrees.argmax())
    reached = len(breadth_first_order(matrix, source)[0])
    confirm("the vertices that the baseline reaches", run.result["reached"], reached)
    return _best_seconds(lambda: breadth_first_order(matrix, source))


def time_ranking(graph: Graph, run: Run) -> float:
    matrix, ranks = _matrix(graph), np.full(graph.vertices, 1 / graph.vertices)
    per_edge, isolated = _DAMPING / np.maximum(graph.degrees, 1), np.flatnonzero(graph.degrees == 0)

    def iterate() -> Any:
        scores = matrix @ (ranks * per_edge)
        scores += (1 - _DAMPING + _DAMPING * ranks[isolated].sum()) / graph.vertices
        return scores

    same = np.isclose(iterate().max(), run.result["top"][0][1], rtol=1e-6, atol=0)
    confirm("whether the baseline finds the same best score", bool(same), True)
    return _best_seconds(iterate)


def host_cpu(bench: Bench) -> Iterator[Row]:
    given = social_graph(bench)
    theirs = "1 node over a simulated 2 GHz Skylake thread; graphs of 1.1 M to 35 M edges"
    ours = f"1 node over one thread of this host ({llvm.get_host_cpu_name()}); {given}"
    for name, baseline, time_on_host in [
        ("triangles", "a merge compiled by LLVM", time_triangles),
        ("BFS", "SciPy's breadth_first_order", time_search),
        ("PageRank", "one iteration by SciPy's sparse product", time_ranking),
    ]:
        run = run_workload(bench, name, given, NODE_LANES, config=BANKED)
        seconds = time_on_host(given.graph, run)
        quantity = f"Speed-up of {name} over this host's CPU"
        claim = Claim(quantity, "Figure 11, its means", (1461, 1865), "times", theirs, OTHER_CPU)
        evidence = sentence(
            f"the host takes {figure(1e3 * seconds)} ms for {baseline}", limit_of(run)
        )
        yield claim.judge(seconds / run.stats.seconds, ours, evidence)
