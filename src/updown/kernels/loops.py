"""Writes `for` loops: in batches whose reads are in flight together, and in pieces on other lanes.

A loop goes through positions. Those of a range are its values, and those of a list the numbers of
its edges.
"""

import math
from itertools import groupby

from updown.isa.source import Position
from updown.kernels.effects import Effects
from updown.kernels.expressions import declared, literal
from updown.kernels.fetching import FRAME_WORDS, Fetches, plan_fetches, sure_reads
from updown.kernels.splitting import (
    MOST_CAPTURED,
    MOST_REDUCTIONS,
    Split,
    exits_of,
    is_read_later,
    plan_split,
)
from updown.kernels.statements import StatementWriter, how_word
from updown.kernels.tree import Expression, Function, Statement, Type, assigned_in, variable

# A loop that may exit early looks at a few positions itself, then has some more searched, then all.
_FIRST_LOOK, _SECOND_LOOK = 8, 256
_COMMON_PIECE = 24
_PARTS = {"load": None, "degree": 0}
_IDENTITIES = {"min": (2**63 - 1, math.inf), "max": (-(2**63), -math.inf), "and": (-1, 0)}
_OPERATORS = {"add": "+", "or": "|", "and": "&", "xor": "^", "min": "min", "max": "max"}


class LoopWriter(StatementWriter):
    effects: Effects | None = None  # Only a kernel's own task splits its loops.
    depth = deepest = 0  # The parts of the frame that are in use.

    def loop(self, loop: Statement) -> None:
        at, names = loop.at, self.names
        if loop.kind == "range":
            first, end = (self.value(each, Type.INT) for each in loop.values)
            bound = names.new("end")
            self.lines.add(f"long {bound} = {end};", at)
        else:
            vertex = self.index(loop.values[0], loop.names[0], at)
            first, bound = self.list_of(self.variable(loop.names[0]), vertex, at)
        position = names.new("at")
        self.lines.add(f"long {position} = {first};", at)
        split = self.effects and plan_split(loop, self.function, self.effects)
        if split and _counted(loop, self.function):
            split = split._replace(size=_COMMON_PIECE)
        if not split or _is_short(loop, split.size):
            self._iterate(loop, position, bound)
        elif split.exits:
            self._iterate(loop, position, bound, split)
        else:
            with self.lines.block(f"if ({bound} - {position} > {_least_split(loop, split)})", at):
                _, results = self._await_pieces(loop, split, position, bound)
                self._merge(loop, split, results)
                self.lines.add(f"{position} = {bound};", at)
            self._iterate(loop, position, bound)

    # Iterations

    def _iterate(
        self, loop: Statement, position: str, end: str, search: Split | None = None
    ) -> None:
        """With `search`, a long rest is searched for its exit by pieces."""
        if counted := _counted(loop, self.function):
            return self._count_common(loop, *counted, position, end)
        at, add = loop.at, self.lines.add
        fetches = plan_fetches(loop, self.function)
        outer = dict(self.fetched), dict(self.invariants), self.depth
        self._fetch_invariants(loop, fetches, f"{position} < {end}")
        if not (fetches.own_columns or fetches.reads or search):
            with self.lines.block(f"for (; {position} < {end}; {position}++)", at):
                self._iteration(loop, position, "", fetches)
        else:
            slot, stop, start = map(self.names.new, ("slot", "batch_end", "start"))
            frame = (
                f"kernel_frame + {8 * FRAME_WORDS * self.depth}" if self.depth else "kernel_frame"
            )
            self.depth += 1
            self.deepest = max(self.deepest, self.depth)
            add(f"long* local {slot} = {frame};", at)
            add(f"long {stop} = {position};", at)
            size = str(fetches.batch)
            if exits_of(loop) and not self.exits:
                add(f"long {start} = {position};", at)
                size = f"({position} == {start} ? {_FIRST_LOOK} : {size})"
            with self.lines.block(f"for (; {position} < {end}; {position}++, {slot} += 8)", at):
                with self.lines.block(f"if ({position} == {stop})", at):
                    if search:
                        self._search(loop, search, position, start, end)
                    add(f"{slot} = {frame};", at)
                    add(f"{stop} = min({end}, {position} + {size});", at)
                    self._fetch(loop, fetches, position, stop, slot)
                self._point_at(fetches, slot)
                self._iteration(loop, position, slot, fetches)
        self.fetched, self.invariants, self.depth = outer
        return None

    def _iteration(self, loop: Statement, position: str, slot: str, fetches: Fetches) -> None:
        if self.exits and self.exits == exits_of(loop):
            self.lines.add(f"kernel_position = {position};", loop.at)
        for name, text in zip(
            loop.assigned, self._own(loop, position, slot, fetches), strict=False
        ):
            self.lines.add(f"{self.names[name]} = {text};", loop.at)
        self.block(loop.body)

    def _own(self, loop: Statement, position: str, slot: str, fetches: Fetches) -> list[str]:
        """The values of the loop's variables."""
        if loop.kind == "range":
            return [position]
        return [f"{slot}[0]", f"real_of({slot}[{fetches.batch}])"]

    def _point_at(self, fetches: Fetches, slot: str) -> None:
        for identity, columns in fetches.found.items():
            words = [f"{slot}[{each.column * fetches.batch}]" for each in reversed(columns)]
            self.fetched[identity] = " - ".join(words)

    def _fetch_invariants(self, loop: Statement, fetches: Fetches, has_iterations: str) -> None:
        for read in fetches.invariants:
            if read in self.invariants:
                continue
            name, at, part = self.names.new(f"{read.name}_once"), read.at, _PARTS[read.op]
            address = self._address(read.operands[0], *self._extent(read.name, part, at))
            address = self.held(address, Type.INT, at, "address")
            self.lines.add(f"long {name} = 0;", at)
            with self.lines.block(f"if ({address} != 0 && {has_iterations})", at):
                words = [self.names.new("word") for _ in range(1 if part is None else 2)]
                answer = ", ".join(f"long {each}" for each in words)
                request = f"await send_dram_read({address}, {len(words)}) -> ({answer});"
                self.lines.add(request + _mark(read in sure_reads(loop)), at)
                self.lines.add(f"{name} = {' - '.join(reversed(words))};", at)
            self.invariants[read] = name

    def _address(self, index: Expression, data: str, length: str) -> str:
        self.is_ahead = True
        text, self.is_ahead = self.value(index, Type.INT), False
        return f"kernel_address({data}, {length}, {text})"

    def _extent(self, name: str, part: int | None, at: Position) -> tuple[str, str]:
        """Names for an array's data and length, which a loop then has in registers."""
        array, data, length = self.variable(name), self.names.new("data"), self.names.new("length")
        fields = ("data", "length") if part is None else ("offsets" + " + 8" * part, "vertices")
        self.lines.add(f"long* {data} = {array}.{fields[0]};", at)
        self.lines.add(f"long {length} = {array}.{fields[1]};", at)
        return data, length

    def _fetch(self, loop: Statement, fetches: Fetches, first: str, end: str, slot: str) -> None:
        at, add, batch, count = loop.at, self.lines.add, fetches.batch, f"{end} - {first}"
        if loop.kind != "range":
            graph, weights = self.variable(loop.names[0]), "0"
            if loop.kind == "edges":
                weights = f"kernel_weights(&{graph}, {first}, &{slot}[{batch}], {count})"
            lists = f"&{graph}.neighbors[{first}], {weights}"
            add(f"await kernel_fetch_list({slot}, {lists}, {count}, {batch});", at)
        for _, group in groupby(fetches.reads, lambda each: each.stage):
            reads, ahead, place = list(group), self.names.new("ahead"), self.names.new("place")
            add(f"long* local {place} = {slot};", at)
            extents = [self._extent(read.array, read.part, at) for read in reads]
            heading = f"for (long {ahead} = {first}; {ahead} < {end}; {ahead}++, {place} += 8)"
            with self.lines.block(heading, at):
                own = self._own(loop, ahead, place, fetches)[0]
                outer, self.arguments = self.arguments, {**self.arguments, loop.assigned[0]: own}
                self._point_at(fetches, place)
                for read, extent in zip(reads, extents, strict=True):
                    address = self._address(read.index, *extent)
                    add(f"{place}[{read.column * batch}] = {address};", read.index.at)
                self.arguments = outer
            sure = [one for each in sure_reads(loop) for one in fetches.found.get(id(each), ())]
            is_sure = all(read in sure for read in reads)
            slots = f"&{slot}[{reads[0].column * batch}]"
            add(f"await kernel_fetch({slots}, {count}, {len(reads)}, {batch});{_mark(is_sure)}", at)

    def _count_common(
        self, loop: Statement, common: Expression, vertex: Expression, first: str, end: str
    ) -> None:
        with self.lines.block(f"if ({first} < {end})", loop.at):
            graph, other = self.variable(loop.names[0]), self.variable(common.name)
            message = f"{loop.names[0]} has more vertices than {common.name}"
            self.fail_if(f"{graph}.vertices > {other}.vertices", common.at, message)
            words = [f"(long) &{graph}.neighbors[{each}] >> 3" for each in (first, end)]
            count = self.count_common(common, self.index(vertex, common.name, common.at), *words)
            self.lines.add(f"{self.names[loop.body[0].names[0]]} += {count};", common.at)

    # Pieces

    def _search(self, loop: Statement, split: Split, position: str, start: str, end: str) -> None:
        """Moves the position on to the loop's exit, unless that is near or has been found."""
        at, add, stop = loop.at, self.lines.add, self.names.new("searched")
        is_far = f"{position} > {start} && {end} - {position} > {_least_split(loop, split)}"
        with self.lines.block(f"while ({is_far})", at):
            near = f"{position} + {_SECOND_LOOK}"
            add(
                f"long {stop} = {position} - {start} > {_FIRST_LOOK} ? {end} : min({near}, {end});",
                at,
            )
            with self.lines.block(f"while ({position} < {stop})", at):
                found, results = self._await_pieces(loop, split, position, stop)
                with self.lines.block(f"if ({found} < {stop})", at):
                    add(f"{start} = KERNEL_NOWHERE;", at)
                    add(f"{stop} = {found};", at)
                    if split.reduces_to_exit:
                        add("continue;  // Reduce again, only up to the exit.", at)
                self._merge(loop, split, results)
                add(f"{position} = {stop};", at)
        add(f"if ({position} == {end}) {{ break; }}", at)

    def _await_pieces(
        self, loop: Statement, split: Split, first: str, end: str
    ) -> tuple[str, list[str]]:
        """Gives the names of the exit's position, and of the reductions."""
        at, types = loop.at, self.function.types
        self.lines.add("kernel_begin_split();", at)
        for place, name in enumerate(split.captured, 3):
            self.lines.add(
                f"kernel_piece[{place}] = {self.word(variable(name, at), types[name])};", at
            )
        hows = [
            f"({how_word(how, types[name])} + 1) << {4 * place}"
            for place, (name, how) in enumerate(split.reductions.items())
        ]
        event = self._write_piece(loop, split)
        found = self.names.new("exit")
        results = [self.names.new(f"part_of_{name}") for name in split.reductions]
        kinds = [declared(types[name]) for name in split.reductions]
        answer = ", ".join([f"long {found}", *map(" ".join, zip(kinds, results, strict=True))])
        call = f"evw_new(0, {event}), {' | '.join(hows) or 0}, {split.size}, {first}, {end}"
        self.lines.add(f"await kernel_split({call}) -> ({answer});", at)
        return found, results

    def _merge(self, loop: Statement, split: Split, results: list[str]) -> None:
        for (name, how), result in zip(split.reductions.items(), results, strict=True):
            own, op = self.names[name], _OPERATORS[how]
            real = "real_" * (self.function.types[name] is Type.FLOAT)
            merged = f"{real}{op}({own}, {result})" if op == how else f"{own} {op} {result}"
            self.lines.add(f"{own} = {merged};", loop.at)

    def _write_piece(self, loop: Statement, split: Split) -> str:
        """Gives the name of its event."""
        at, names, types = loop.at, self.names, self.function.types
        event, header, first, end = map(
            names.new, (f"loop_of_line_{at.line}", "header", "at", "end")
        )
        outer = self.effects, self.depth, self.fetched, self.invariants
        self.effects, self.depth, self.fetched, self.invariants = None, 0, {}, {}
        parameters = [f"long {each}" for each in (header, first, end)]
        parameters += [f"{declared(types[name])} {names[name]}" for name in split.captured]
        unused = [names.new("unused") for _ in range(MOST_CAPTURED - len(split.captured))]
        parameters += [f"long {each}" for each in unused]
        last = (
            unused[-1]
            if unused
            else self.word(variable(split.captured[-1], at), types[split.captured[-1]])
        )
        results = [self.word(variable(name, at), types[name]) for name in split.reductions]
        padded = ", ".join([*results, *"0" * (MOST_REDUCTIONS - len(results))])
        self.exits, self.end_piece = frozenset(split.exits), f"kernel_end_piece({first}, {padded});"
        with self.apart() as lines, lines.block(f"event {event}({', '.join(parameters)})", at):
            lines.add(f"kernel_begin_piece({header}, {last});", at)
            for name, how in split.reductions.items():
                identity = _IDENTITIES.get(how, (0, 0.0))[types[name] is Type.FLOAT]
                lines.add(f"{declared(types[name])} {names[name]} = {literal(identity)};", at)
            private = assigned_in([loop]) - split.reductions.keys() - set(split.captured)
            self.declare(sorted(private))
            self._iterate(loop, first, end)
            if split.writes:
                lines.add("kernel_settle();", at)
            lines.add(f"kernel_end_piece(KERNEL_NOWHERE, {padded});", at)
        self.pieces.append(lines)
        self.effects, self.depth, self.fetched, self.invariants = outer
        self.exits = frozenset()
        return event


def _least_split(loop: Statement, split: Split) -> int:
    """The lane of a task may be far from its list, and so reads only one batch of it."""
    return split.size if loop.kind == "range" else min(split.size, 32)


def _is_short(loop: Statement, size: int) -> bool:
    bounds = [each.value for each in loop.values if each.op == "constant"]
    return loop.kind == "range" and len(bounds) == 2 and bounds[1] - bounds[0] <= size


def _counted(loop: Statement, function: Function) -> tuple[Expression, Expression] | None:
    """For `for u in g.neighbors(v): total += h.common(w, u)`, the call and w.

    Such a loop holds w's list in the scratchpad once, for all of its iterations.
    """
    match loop.kind, loop.body:
        case "neighbors", [Statement("assign", _, (total,), (Expression("+", (old, call)),))]:
            own, unchanged = variable(loop.names[1], loop.at), variable(total, loop.at)
            others = [each for each in call.operands if each != own]
            is_sum = old == unchanged != own and call.op == "common"
            is_steady = len(others) == 1 and others[0].op == "variable" and others[0] != unchanged
            if is_sum and is_steady and not is_read_later(loop, function):
                return call, others[0]
    return None


def _mark(is_sure: bool) -> str:
    return "" if is_sure else "  // unordered"
