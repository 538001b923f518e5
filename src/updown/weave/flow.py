"""Facts about a flow graph: its order, dominators, loops and live registers."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import TypeVar

from updown.weave import limits
from updown.weave.ir import Block, Code, Instr, Reg
from updown.weave.origin import LimitExceeded, node

_NUMBER = attrgetter("number")


def reverse_postorder(code: Code) -> list[Block]:
    """The reachable blocks, each before its successors except around loops."""
    entry = code.blocks[0]
    seen, order = {entry}, []
    stack = [(entry, iter(entry.targets))]
    while stack:
        for target in stack[-1][1]:
            if target not in seen:
                seen.add(target)
                stack.append((target, iter(target.targets)))
                break
        else:
            order.append(stack.pop()[0])
    return order[::-1]


def predecessors(blocks: list[Block]) -> dict[Block, list[Block]]:
    result: dict[Block, list[Block]] = {block: [] for block in blocks}
    for block in blocks:
        for target in block.targets:
            result[target].append(block)
    return result


@node
class Loop:
    header: Block
    blocks: set[Block]


class Graph:
    """The shape of the code, valid until an edge changes. Every block must be reachable."""

    def __init__(self, code: Code) -> None:
        self.order = reverse_postorder(code)
        self.rank = {block: index for index, block in enumerate(self.order)}
        self.predecessors = predecessors(self.order)
        self.dominator = self._find_dominators()
        self.dominated: dict[Block, list[Block]] = {block: [] for block in self.order}
        for block in self.order[1:]:
            self.dominated[self.dominator[block]].append(block)
        self.loops = self._find_loops()
        self.innermost = {block: loop for loop in reversed(self.loops) for block in loop.blocks}

    def _find_dominators(self) -> dict[Block, Block]:
        """Cooper, Harvey and Kennedy's iteration."""
        rank = self.rank
        dominator = {self.order[0]: self.order[0]}
        changed = True
        while changed:
            changed = False
            for block in self.order[1:]:
                sources = self.predecessors[block]
                if len(sources) == 1:
                    dominator[block] = sources[0]
                    continue
                common, *others = [p for p in sources if p in dominator]
                climbed = set()  # Keeps the work linear at the end of a long elif chain.
                for other in others:
                    while other is not common and other not in climbed:
                        if rank[other] > rank[common]:
                            climbed.add(other)
                            other = dominator[other]
                        else:
                            common = dominator[common]
                # A first answer is final unless it ignored a source, which closes a cycle.
                complete = len(others) + 1 == len(sources)
                changed |= dominator.get(block, common if complete else None) is not common
                dominator[block] = common
        return dominator

    def _find_loops(self) -> list[Loop]:
        """Inner loops first. A cycle that can be entered in two places is not a loop."""
        loops = []
        for header in reversed(self.order):
            if len(self.predecessors[header]) == 1 and header is not self.order[0]:
                continue
            first = self.rank[header]
            pending = [block for block in self.predecessors[header] if self.rank[block] >= first]
            blocks, cyclic = {header}, bool(pending)
            while pending and self.rank[pending[-1]] >= first:
                block = pending.pop()
                if block not in blocks:
                    blocks.add(block)
                    pending += self.predecessors[block]
            if cyclic and not pending:
                loops.append(Loop(header, blocks))
        return loops

    def frontiers(self) -> dict[Block, list[Block]]:
        """For each block, the joins at which its dominance ends."""
        result: dict[Block, list[Block]] = {block: [] for block in self.order}
        for join in self.order:
            for block in self.predecessors[join]:
                while block is not self.dominator[join] and result[block][-1:] != [join]:
                    result[block].append(join)
                    block = self.dominator[block]
        return result


def may_loop(code: Code) -> bool:
    """Cheap, and errs only toward yes."""
    earlier = set()
    for block in code.blocks:
        earlier.add(block)
        if not earlier.isdisjoint(block.targets):
            return True
    return False


def loop_blocks(code: Code) -> set[Block]:
    return set(Graph(code).innermost) if may_loop(code) else set()


_Fact = TypeVar("_Fact")


def facts_at_entry(
    code: Code, transfer: Callable[[Block, frozenset[_Fact]], frozenset[_Fact]]
) -> dict[Block, frozenset[_Fact]]:
    """What holds on every path to each block, given what a block makes of the facts before it."""
    order = reverse_postorder(code)
    facts: dict[Block, frozenset[_Fact]] = {order[0]: frozenset()}
    stale = {order[0]}
    while stale:
        for block in order:
            if block in stale:
                stale.remove(block)
                after = transfer(block, facts[block])
                for target in block.targets:
                    if target not in facts or not facts[target] <= after:
                        facts[target] = facts.get(target, after) & after
                        stale.add(target)
    return facts


Liveness = dict[Block, set[Reg]]


class TooManyLive(LimitExceeded):
    """The code is far from fitting the registers, and would be slow even to analyse."""


def live_in(code: Code, needed_only: bool = False) -> Liveness:
    """The general registers whose values matter at the start of each block.

    With `needed_only`, being read by an instruction whose own result is dead does not count.
    """
    order = reverse_postorder(code)
    sources = predecessors(order)
    result: Liveness = {block: set() for block in order}
    stale = set(order)
    while stale:
        for block in reversed(order):
            if block not in stale:
                continue
            stale.remove(block)
            live = live_out(block, result)
            for instr in reversed(block.instrs):
                if not (needed_only and is_dead(instr, live)):
                    instr.step_back(live)
                if len(live) > limits.LIVE_VALUES:
                    message = f"more than the limit of {limits.LIVE_VALUES} values are live here"
                    raise TooManyLive(str(instr.at.error(message)))
            if len(live) != len(result[block]):
                result[block] = live
                stale.update(sources[block])
    return result


def live_out(block: Block, liveness: Liveness) -> set[Reg]:
    live: set[Reg] = set()
    for target in block.targets:
        live |= liveness[target]
    return live


def is_dead(instr: Instr, live: set[Reg]) -> bool:
    return live.isdisjoint(instr.dests) and instr.removable


def backwards(block: Block, liveness: Liveness) -> Iterator[tuple[Instr, set[Reg]]]:
    """Each instruction from the last, with the registers live after it. The set is reused."""
    live = live_out(block, liveness)
    for instr in reversed(block.instrs):
        yield instr, live
        instr.step_back(live)


def pressure(code: Code, blocks: set[Block]) -> dict[Block, int]:
    """The most registers that each of these blocks needs at once."""
    liveness = live_in(code)
    return {
        block: max(len(live.union(instr.dests)) for instr, live in backwards(block, liveness))
        for block in blocks
    }


def by_number(regs: set[Reg]) -> list[Reg]:
    """Sets of registers have no order that is the same from run to run."""
    return sorted(regs, key=_NUMBER)
