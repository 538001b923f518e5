"""What each of a lane's four mechanisms is worth: section VI-E of the architecture paper."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean, geometric_mean

from updown.studies.papers.bench import ACCELERATOR_LANES, Bench, Input, beyond, sentence
from updown.studies.papers.claims import OTHER_ALGORITHM, Claim, Row, figure, paper_range
from updown.studies.papers.kernels import BANKED
from updown.studies.papers.workloads import SOCIAL_EDGE_FACTOR, run_workload

_WORKLOADS = ("triangles", "diamonds", "BFS")
_THEIR_SIZE = "64 lanes; triangles, diamonds, BFS and Jaccard on the graphs of Table IV"
# In the order in which Table VI adds them: the paper's name, its mean share and that's range.
_LADDER = {
    "split_transactions": ("SoM", 27.3, paper_range(21, 36)),
    "multithreading": ("LWT", 32.1, paper_range(14, 41)),
    "operand_registers": ("UST", 1.8, paper_range(1, 3.6)),
    "hardware_scheduling": ("EDS", 38.7, paper_range(27, 68)),
}
_JACCARD_GRAPH, _JACCARD_EDGES = "bio-grid-human", 31_200  # Table IV counts each edge twice.


def shares(speedups: Sequence[float]) -> list[float]:
    """Each step's rise in speed-up, in percent of the rise over all steps."""
    whole = speedups[-1] - speedups[0]
    return [100 * (after - before) / whole for before, after in pairwise(speedups)]


def _cycles(bench: Bench, workload: str, given: Input, lacking: Sequence[str]) -> int:
    config = BANKED.replace(**dict.fromkeys(lacking, False))
    return run_workload(bench, workload, given, ACCELERATOR_LANES, config=config).cycles


def _climb(bench: Bench, workload: str, given: Input) -> list[float]:
    """The speed-up over lanes without any mechanism, with none to all four of them."""
    settings = list(_LADDER)
    cycles = [_cycles(bench, workload, given, settings[n:]) for n in range(len(settings) + 1)]
    return [cycles[0] / each for each in cycles]


def _steps(speedups: Sequence[float]) -> str:
    return ", ".join(map(figure, speedups[1:]))


def mechanisms(bench: Bench) -> Iterator[Row]:
    given = bench.graph500(bench.sizes.mechanisms, SOCIAL_EDGE_FACTOR)
    ladders = {name: _climb(bench, name, given) for name in _WORKLOADS}
    size = f"64 lanes; triangles, diamonds and BFS on {given}"

    claim = Claim("All four", "Figure 21", 23, "times", _THEIR_SIZE, paper_range(10, 43))
    steps = "; ".join(f"{name} {_steps(ladder)}" for name, ladder in ladders.items())
    total = geometric_mean(ladder[-1] for ladder in ladders.values())
    yield claim.judge(total, size, f"Speed-ups after each step: {steps}.")

    for step, (setting, (short, published, tolerance)) in enumerate(_LADDER.items()):
        quantity = f"Share of {setting.replace('_', ' ')} ({short})"
        claim = Claim(quantity, "Figure 21", published, "%", _THEIR_SIZE, tolerance)
        each = {name: shares(ladder)[step] for name, ladder in ladders.items()}
        alone = geometric_mean(
            _cycles(bench, name, given, [setting]) / _cycles(bench, name, given, [])
            for name in _WORKLOADS
        )
        evidence = sentence(
            ", ".join(f"{name} {share:.1f}%" for name, share in each.items()),
            f"lanes that lack only this take {figure(alone)} times as long",
        )
        yield claim.judge(fmean(each.values()), size, evidence)

    yield _jaccard(bench)


def _jaccard(bench: Bench) -> Row:
    size = f"64 lanes; {_JACCARD_GRAPH}"
    claim = Claim("All four, in Jaccard", "Figure 22", 43, "times", size, OTHER_ALGORITHM)
    if bench.sizes.name == "quick":
        return claim.too_large(beyond(bench))
    if not (given := bench.file(_JACCARD_GRAPH, _JACCARD_EDGES)):
        return claim.needs(_JACCARD_GRAPH)
    ladder = _climb(bench, "Jaccard", given)
    ours = ", ".join(f"{share:.1f}" for share in shares(ladder))
    evidence = sentence(
        f"speed-ups after each step: {_steps(ladder)}",
        f"shares {ours}%, where the paper has 36.6, 14.7, 3.7, 45.0%",
    )
    return claim.judge(ladder[-1], f"64 lanes; {given}", evidence)
