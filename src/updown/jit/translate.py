"""Turns a program into LLVM IR: one handler for each event, and one for each automaton."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from llvmlite import ir

from updown._core import Exit, Reason
from updown.isa import registers, states
from updown.isa.program import Automaton, Event, Instruction, Program, Section, first_site, sites
from updown.jit import automaton
from updown.jit.lane import HANDLER, Lane
from updown.jit.semantics import MEANINGS
from updown.jit.semantics.control import decide, is_conditional
from updown.jit.sites import EVENT_TRACE, INSTRUCTION_TRACE, Probes, Tracing

# LLVM cannot be interrupted, so it is given little at a time. That also bounds its memory.
_MODULE_INSTRUCTIONS = 250
# Instructions that read a run of registers, and the operand at which it starts.
_RUN_STARTS = {"bcpyoli": 0, "bcpyol": 0, "sendops": 2, "sendmops": 2}
# On general registers these take one cycle, cannot fault, and change only their result.
_HARMLESS = {"movir", "add", "addi", "sub", "subi", "and", "andi", "or", "ori", "xor", "xori"}
_MOST_SKIPPED = 2


def translate(
    program: Program, probes: Probes, symbol: Callable[[int], str], optimized: bool
) -> Iterator[str]:
    """The program as several modules. `symbol` names the handler of the event at an address."""
    tracing = probes.tracing
    begin = partial(Lane, observed=_observed_registers(program), probes=probes, optimized=optimized)
    pages = [automaton.handler_name(page.address) for page in program.automata]
    for name, page in zip(pages, program.automata, strict=True):
        module = ir.Module()
        _translate_page(begin(module, name, page), page, tracing)
        yield str(module)
    for batch in _batches(program.events):
        module = ir.Module()
        for name in pages:
            ir.Function(module, HANDLER, name)
        for event in batch:
            _translate_event(begin(module, symbol(event.address), event), event, probes)
        yield str(module)


def _batches(events: tuple[Event, ...]) -> Iterator[list[Event]]:
    batch: list[Event] = []
    size = 0
    for event in events:
        batch.append(event)
        size += len(event.instructions) + 1
        if size >= _MODULE_INSTRUCTIONS or event is events[-1]:
            yield batch
            batch, size = [], 0


def _observed_registers(program: Program) -> frozenset[int]:
    observed: set[int] = set()
    for section in program.sections():
        for instruction in section.instructions:
            name = instruction.opcode.name
            named = instruction.registers()
            # So automata are set up. It does not read the flags, which are slow to find.
            only_sets_flags = name == "movrr" and named[1] == registers.FLAGS
            observed.update(named[:1] if only_sets_flags else named)
            if name in _RUN_STARTS:
                observed.update(range(instruction.operands[_RUN_STARTS[name]], registers.COUNT))
            if name == "ssprop":
                observed.add(registers.STATE)
    if program.automata or any(event.entry != states.ORDINARY_ENTRY for event in program.events):
        observed.add(registers.STATE)
    return frozenset(observed)


def _branch_targets(section: Section, *, backward: bool = False) -> set[int]:
    return {
        target
        for site, each in sites(section)
        if each.is_branch
        and ((target := first_site(section) + each.operands[-1]) <= site or not backward)
    }


def _short_skip(event: Event, site: int, labels: set[int]) -> int:
    """How many instructions the one at this site jumps over, if they can run either way.

    Such branches, as in a merge or a minimum, depend on data, so the host would often mispredict.
    """
    index = site - first_site(event)
    branch = event.instructions[index]
    if not is_conditional(branch.opcode.name) or branch.operands[-1] > len(event.instructions):
        return 0
    skipped = event.instructions[index + 1 : max(0, branch.operands[-1])]
    are_harmless = len(skipped) <= _MOST_SKIPPED and all(
        each.opcode.name in _HARMLESS
        and min(each.registers()) >= registers.FIRST_GENERAL
        and place not in labels
        for place, each in enumerate(skipped, site + 1)
    )
    return len(skipped) if are_harmless else 0


def _translate_event(lane: Lane, event: Event, probes: Probes) -> None:
    tracing = probes.tracing
    labels, loop_heads = _branch_targets(event), _branch_targets(event, backward=True)
    if (attach := states.entry_fields(event.entry)[2]) > 1:
        labels.add(first_site(event) + attach - 1)

    lane.site = first_site(event)
    if tracing is not Tracing.NONE:
        shown = [registers.CONTINUATION, *registers.OPERANDS, registers.NINTH_OPERAND]
        _trace(lane, EVENT_TRACE, shown)
    automaton.begin_event(lane, event)
    remaining = iter(sites(event))
    for site, instruction in remaining:
        lane.site = site
        if site in labels:
            lane.begin_label()
        if probes.counts_cycles or tracing is Tracing.INSTRUCTIONS or site in loop_heads:
            skipped = 0
        else:
            skipped = _short_skip(event, site, labels)
        if not skipped:
            _translate_instruction(lane, instruction, site in loop_heads, tracing)
            continue
        with lane.skip_if(decide(instruction.opcode.name, lane, *instruction.operands[:2])):
            for lane.site, each in islice(remaining, skipped):
                _translate_instruction(lane, each, False, tracing)

    lane.site = first_site(event) + len(event.instructions)
    lane.begin_label()
    lane.fault(Reason.PAST_END)
    lane.finish()


def _translate_page(lane: Lane, page: Automaton, tracing: Tracing) -> None:
    """Any word may be where actions start, and the word after them is where they may end."""
    code = {site: each for site, each in sites(page) if each.opcode.name != "word"}
    loop_heads = _branch_targets(page, backward=True)
    automaton.Stepper(lane, page, list(code)).build()
    for site in sorted({*code, *(site + 1 for site in code), *_branch_targets(page)}):
        lane.site = site
        lane.begin_label()
        automaton.before_action(lane)
        if site not in code:
            lane.fault(Reason.PAST_END)
            continue
        if code[site].opcode.cycles and code[site].opcode.name != "cstr":
            automaton.note_time_passed(lane)
        _translate_instruction(lane, code[site], site in loop_heads, tracing)
    lane.finish()


def _translate_instruction(
    lane: Lane, instruction: Instruction, is_loop_head: bool, tracing: Tracing
) -> None:
    meaning = MEANINGS[instruction.opcode.name]
    if tracing is Tracing.INSTRUCTIONS:
        _trace(lane, INSTRUCTION_TRACE, instruction.registers())
    if meaning.scratchpad:
        lane.allow_resuming()
    elif meaning.visible or is_loop_head:  # An endless loop must not hold the host.
        lane.allow_resuming()
        lane.wait_for_window()

    operands = list(instruction.operands)
    if instruction.is_branch:
        operands[-1] += first_site(lane.section)
    meaning.build(lane, *operands)
    if not meaning.keeps_time:
        lane.spend(int(instruction.opcode.cycles))


def _trace(lane: Lane, tag: int, shown: list[int]) -> None:
    """On a watched lane, report the number of operands and then these registers."""
    site = lane.site
    lane.site |= tag
    with lane.when(lane.field("Context.watched").load()):
        lane.allow_resuming()
        lane.wait_for_window()
        lane.request(Exit.PRINT, [lane.operand_count(), *map(lane.read_unchecked, shown)])
    lane.site = site
