"""Chooses machine registers by colouring the graph of those that are live together."""

from collections import defaultdict
from itertools import chain, filterfalse

from updown.weave import flow, ir
from updown.weave.ir import Code, Reg
from updown.weave.optimise.webs import leader

_FIXED = frozenset(ir.MACHINE)
_COLOURS = len(ir.GENERAL)
# Beyond this no coalescing will help, and the graph would be slow to build.
_HOPELESS = 4 * _COLOURS

_Graph = defaultdict[Reg, set[Reg]]
_Pair = tuple[Reg, Reg]


def colour(code: Code, liveness: flow.Liveness) -> dict[Reg, Reg] | None:
    """A machine register for every other one, or None if none was found.

    All copies that can be are coalesced first. In the rare case that this makes the graph too
    dense, they are only taken as preferences.
    """
    copies, preferred = _related_pairs(code)
    original = _interference(code, liveness, {reg for pair in copies for reg in pair} - _FIXED)
    if original is None:
        return None
    for coalescing in (True, False):
        graph = original
        if coalescing:
            graph = defaultdict(set, {reg: set(others) for reg, others in original.items()})
        merged = _coalesce(graph, copies) if coalescing else {}
        partners = defaultdict(list)
        for pair in copies + preferred:
            a, b = (leader(reg, merged) for reg in pair)
            partners[a].append(b)
            partners[b].append(a)
        if (chosen := _choose(graph, partners)) is not None:
            return chosen | {reg: chosen[leader(reg, merged)] for reg in merged}
    return None


def _interference(code: Code, liveness: flow.Liveness, copied: set[Reg]) -> _Graph | None:
    """The machine's registers are in the sets of others, but need no set of their own.

    None if too many are live together. Only those that are `copied` can then share a colour.
    """
    graph: _Graph = defaultdict(set)
    for block in code.blocks:
        for instr, live in flow.backwards(block, liveness):
            if len(live) > _COLOURS and (len(live) > _HOPELESS or len(live - copied) > _COLOURS):
                return None
            if not instr.dests:
                continue
            # Assembly may write an output before it has read its inputs.
            others = live.union(instr.dests, instr.uses() if instr.op == "asm" else ())
            if instr.op == "copy":
                others.difference_update(instr.args)
            free = others - _FIXED
            for dest in instr.dests:
                for other in free:
                    graph[other].add(dest)
                if not dest.fixed:
                    graph[dest] |= others
                    graph[dest].discard(dest)
    return graph


def _related_pairs(code: Code) -> tuple[list[_Pair], list[_Pair]]:
    """The ends of copies, those in loops first; and other pairs that are better in one register."""
    in_loops = flow.loop_blocks(code)
    copies, preferred = [], []
    for block in sorted(code.blocks, key=lambda each: each not in in_loops):
        for instr in block.instrs:
            source = instr.args[0] if instr.args else None
            if not isinstance(source, Reg) or not source.general:
                continue
            if instr.op == "copy":
                copies.append((instr.dests[0], source))
            elif instr.op == "relabel" or (instr.op == "add" and isinstance(instr.args[1], int)):
                preferred.append((instr.dests[0], source))
    return copies, preferred


def _coalesce(graph: _Graph, copies: list[_Pair]) -> dict[Reg, Reg]:
    merged: dict[Reg, Reg] = {}
    for pair in copies:
        ends = [leader(reg, merged) for reg in pair]
        gone, kept = sorted(ends, key=lambda reg: (reg.fixed, len(graph[reg])))
        if gone is kept or gone.fixed or kept in graph[gone]:
            continue
        merged[gone] = kept
        neighbours = graph.pop(gone)
        if not kept.fixed:
            graph[kept] |= neighbours
        for neighbour in neighbours - _FIXED:
            graph[neighbour].discard(gone)
            graph[neighbour].add(kept)
    return merged


def _choose(graph: _Graph, partners: dict[Reg, list[Reg]]) -> dict[Reg, Reg] | None:
    chosen = {reg: reg for reg in ir.MACHINE}
    for reg in reversed(_removal_order(graph)):
        taken = set(map(chosen.get, graph[reg]))
        wishes = filter(None, map(chosen.get, partners.get(reg, ())))
        free = next(filterfalse(taken.__contains__, chain(wishes, ir.GENERAL)), None)
        if free is None:
            return None
        chosen[reg] = free
    return chosen


def _removal_order(graph: _Graph) -> list[Reg]:
    """Briggs's order: when no register is sure of a colour, one is removed in hope."""
    regs = [reg for reg in flow.by_number(set(graph)) if not reg.fixed]
    degree = {reg: len(graph[reg]) for reg in regs}
    hopeful = iter(sorted(regs, key=degree.__getitem__))
    easy = [reg for reg in regs if degree[reg] < _COLOURS]
    hard = set(regs).difference(easy)
    order = []
    while degree:
        reg = easy.pop() if easy else next(each for each in hopeful if each in degree)
        del degree[reg]
        order.append(reg)
        hard.discard(reg)
        freed = set()
        for neighbour in hard & graph[reg]:
            degree[neighbour] -= 1
            if degree[neighbour] < _COLOURS:
                freed.add(neighbour)
        if freed:
            hard -= freed
            easy += flow.by_number(freed)
    return order
