"""The vocabulary in which instructions are stated: what a lane can do within one event.

A handler writes each register through to its thread's memory, and reads it from a copy that LLVM
can hold in a host register. It calls nothing in the scheduler: for the end of a window, a
scratchpad address outside its view, a service or a fault, it returns, to be resumed at a site (see
core/host/abi.hpp).
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from updown._core import (
    ACCESS_NOTES,
    AFTER_SERVICE,
    HEADER_WORDS,
    OFFSETS,
    REQUEST_WORDS,
    Exit,
    Kind,
    Reason,
    Use,
)
from updown.isa import registers
from updown.isa.program import Section
from updown.jit.sites import UNTAGGED, Probes
from updown.jit.words import I64, POINTER, Memory, Word, constant

_OUTCOME = ir.LiteralStructType([I64, I64])
HANDLER = ir.FunctionType(_OUTCOME, [POINTER, POINTER, POINTER, I64, I64])


class Lane:
    """Builds the handler of one event or automaton, an instruction at a time."""

    def __init__(
        self,
        module: Any,
        name: str,
        section: Section,
        observed: frozenset[int],
        probes: Probes,
        optimized: bool,
    ) -> None:
        self.section = section
        self.observed = observed  # The registers that the program may read.
        self.site = 0
        self._probes, self._optimized = probes, optimized

        self._function = ir.Function(module, HANDLER, name)
        self._function.attributes.add("nounwind")
        # No vector moves: a load of registers that were just stored one by one would stall.
        self._function.attributes.add("noimplicitfloat")
        self.builder = ir.IRBuilder(self._function.append_basic_block("entry"))
        for pointer in self._function.args[:3]:
            pointer.add_attribute("noalias")
        self._context, self._thread, self._message = (
            Memory(self.builder, pointer) for pointer in self._function.args[:3]
        )
        self._fields: dict[tuple[str, int], Memory] = {}
        self._clock = Memory(self.builder, self.builder.alloca(I64))  # Cycles left in the window.
        self._clock.store(Word(self.builder, self._function.args[3]))
        self._unbooked_cycles = 0  # Spent since the clock was last stored.
        self._blocks: dict[int, Any] = {}
        self._pauses: dict[int, tuple[Any, Any, Any]] = {}
        self._operands_checked = 2  # No message has fewer.
        self._skipped: Word | None = None  # See `skip_if`.

        start, resume = self._new_block(), self._new_block()
        fresh = self.builder.icmp_unsigned("==", self._function.args[4], constant(0))
        self.builder.cbranch(fresh, start, resume).set_weights([4, 1])
        self.builder.position_at_end(resume)
        self._resume = self.builder.switch(self._function.args[4], self._new_block())
        with self.builder.goto_block(self._resume.default):
            # Only a checkpoint from elsewhere can name a site that this code does not have.
            self._leave(Exit.FAULT, [Reason.INVALID_INSTRUCTION.value, 0])
        self.builder.position_at_end(start)
        self._prologues = start, resume
        self._copies: dict[Any, Memory] = {}
        self._enter(self._new_block())

    # Values

    def word(self, value: int) -> Word:
        return Word(self.builder, constant(value))

    def variable(self, initial: Word | int) -> Memory:
        """A word for use within one instruction."""
        with self.builder.goto_entry_block():
            place = Memory(self.builder, self.builder.alloca(I64))
        place.store(initial)
        return place

    # Registers

    def read(self, register: int) -> Word:
        if register in registers.OPERANDS:
            needed = register - registers.FIRST_OPERAND + 1
            if needed > self._operands_checked:
                self.require_operands(self.word(needed))
                self._operands_checked = needed
        return self.read_unchecked(register)

    def read_unchecked(self, register: int) -> Word:
        """An operand that did not arrive reads as junk, from the slack after its message."""
        if register == registers.NINTH_OPERAND:
            return self.operand_count().equals(9).choose(self._operand(8).load(), 0)
        home = self._home(register)
        return (self._copy_of(home) if _belongs_to_thread(register) else home).load()

    def require_operands(self, needed: Word) -> None:
        arrived = self.operand_count()
        self.fault_if(arrived.unsigned("<", needed), Reason.MISSING_OPERAND, arrived)

    def write(self, register: int, value: Word | int) -> None:
        if register in registers.READ_ONLY:
            self.fault_if(self.word(1), Reason.READ_ONLY_REGISTER, register)
            return
        if self._skipped is not None:
            value = self._skipped.choose(self.read_unchecked(register), value)
        home = self._home(register)
        home.store(value)
        if self._optimized and _belongs_to_thread(register):
            self._copy_of(home).store(value)

    def _copy_of(self, field: Memory, kind: Any = I64) -> Memory:
        """It is loaded as the handler begins or resumes. Left to itself, LLVM would load the field
        again wherever the event can resume, which is all over its loops."""
        if not self._optimized:  # It would only move the copies about.
            return field
        if field.pointer not in self._copies:
            with self.builder.goto_entry_block():
                copy = self._copies[field.pointer] = Memory(self.builder, self.builder.alloca(kind))
            for block in self._prologues:
                with self.builder.goto_block(block):
                    self.builder.store(self.builder.load(field.pointer, typ=kind), copy.pointer)
        return self._copies[field.pointer]

    def _home(self, register: int) -> Memory:
        if register >= registers.FIRST_GENERAL:
            return self.field("Thread.general", register - registers.FIRST_GENERAL)
        if register in registers.OPERANDS:
            return self._operand(register - registers.FIRST_OPERAND)
        if registers.FLAGS <= register <= registers.STATE:
            return self.field("Thread.control", register - registers.FLAGS)
        return self.field(_SPECIAL_REGISTERS[register])

    def field(self, name: str, word: int = 0) -> Memory:
        """A field of core/host/abi.hpp. Its address is made once, to keep the IR small."""
        if (name, word) not in self._fields:
            owners = {"Context": self._context, "Thread": self._thread, "Message": self._message}
            with self.builder.goto_entry_block():
                place = owners[name.partition(".")[0]].at(OFFSETS[name] + 8 * word)
            self._fields[name, word] = place
        return self._fields[name, word]

    def _operand(self, index: int) -> Memory:
        return self.field("Message.kind", HEADER_WORDS + index)

    def operand_count(self) -> Word:
        return self.field("Message.size").load(1) - HEADER_WORDS

    # Time

    def spend(self, cycles: Word | int) -> None:
        """The cost of the current instruction."""
        if isinstance(cycles, Word):
            self._clock.store(self._clock.load() - cycles)
        else:
            self._unbooked_cycles += cycles
        if isinstance(cycles, Word) or cycles != 1:
            surplus = self.field("Context.surplus_cycles")
            surplus.store(surplus.load() + cycles - 1)
        if self._probes.counts_cycles:
            count = self.field("Context.cycles_by_site").load_pointer().at(8 * self.site)
            count.store(count.load() + cycles)

    def idle(self, cycles: int) -> None:
        """Time that passes without being counted as busy."""
        self._unbooked_cycles += cycles
        idle = self.field("Context.idle_cycles")
        idle.store(idle.load() + cycles)

    def _cycles_left(self) -> Word:
        left = self._clock.load()
        return left - self._unbooked_cycles if self._unbooked_cycles else left

    def _book_cycles(self) -> None:
        if self._unbooked_cycles:
            self._clock.store(self._cycles_left())
        self._unbooked_cycles = 0

    def allow_resuming(self) -> None:
        """Let the event start again at the current instruction."""
        self._enter_resumable(self.site)

    def wait_for_window(self) -> None:
        self._pause_if(self._window_is_over(), self.word(0), 0)

    def _window_is_over(self) -> Any:
        return self.builder.icmp_signed("<=", self._clock.load().value, constant(0))

    def _pause_if(self, condition: Any, address: Word, size: int) -> None:
        """Pauses share one way out for each size of access, which is 0 if the caller states it."""
        if size not in self._pauses:
            block = self._new_block()
            with self.builder.goto_block(block):
                sites, addresses = self.builder.phi(I64), self.builder.phi(I64)
                self.field("Context.arguments").store(Word(self.builder, addresses))
                if size:
                    self.field("Context.arguments", 1).store(size)
                self._return(self._clock.load(), sites)
            self._pauses[size] = block, sites, addresses
        block, sites, addresses = self._pauses[size]
        sites.add_incoming(constant(self.site << 8 | Exit.PAUSE.value), self.builder.block)
        addresses.add_incoming(address.value, self.builder.block)
        following = self._new_block()
        self.builder.cbranch(condition, block, following).set_weights([1, 200])
        self.builder.position_at_end(following)

    # Control

    def begin_label(self) -> None:
        self._enter(self._block(self.site))
        self._operands_checked = 2

    def jump(self, site: int) -> None:
        self._book_cycles()
        self.builder.branch(self._block(site))
        self.builder.position_at_end(self._new_block())

    def jump_if(self, condition: Word, site: int) -> None:
        self._book_cycles()
        following = self._new_block()
        self.builder.cbranch(condition.as_bit(), self._block(site), following)
        self.builder.position_at_end(following)

    @contextmanager
    def skip_if(self, condition: Word) -> Iterator[None]:
        """Like a jump over instructions that only compute, but without a branch on the host."""
        before, self._skipped = self._unbooked_cycles, condition
        yield
        spent, self._skipped = self._unbooked_cycles - before, None
        self._clock.store(self._clock.load() + condition * spent)

    @contextmanager
    def when(self, condition: Word) -> Iterator[None]:
        self._book_cycles()
        checked = self._operands_checked
        with self.builder.if_then(condition.as_bit()):
            yield
            self._book_cycles()
        self._operands_checked = checked

    @contextmanager
    def loop(self, condition: Callable[[], Word]) -> Iterator[None]:
        """A loop within one instruction, which takes no simulated time."""
        test, body, after = self._new_block(), self._new_block(), self._new_block()
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch(condition().as_bit(), body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(test)
        self.builder.position_at_end(after)

    def jump_among(self, site: Word, candidates: Sequence[int]) -> None:
        """Jump to the site, or go on if it is not one of the candidates."""
        self._book_cycles()
        choice = self.builder.switch(site.value, self._new_block())
        for candidate in candidates:
            choice.add_case(constant(candidate), self._block(candidate))
        self.builder.position_at_end(choice.default)

    def hand_over(self, handler: str, site: int) -> None:
        """Leave the rest of the event to another handler, which also resumes its own sites."""
        callee, pointers = self.builder.module.globals[handler], self._function.args[:3]
        self.builder.ret(
            self.builder.call(callee, [*pointers, self._cycles_left().value, constant(site)])
        )
        self._unbooked_cycles = 0
        self._resume.default = self._new_block()
        with self.builder.goto_block(self._resume.default):
            self.builder.ret(self.builder.call(callee, self._function.args))
        self.builder.position_at_end(self._new_block())

    def end_event(self, how: Exit) -> None:
        self._leave(how)
        self._unbooked_cycles = 0
        self.builder.position_at_end(self._new_block())

    def fault_if(self, condition: Word, reason: Reason, detail: Word | int = 0) -> None:
        rare, usual = self._new_block(), self._new_block()
        self.builder.cbranch(condition.as_bit(), rare, usual).set_weights([1, 2000])
        self.builder.position_at_end(rare)
        self._leave(Exit.FAULT, [reason.value, detail])
        self.builder.position_at_end(usual)

    def fault(self, reason: Reason, detail: Word | int = 0) -> None:
        self._leave(Exit.FAULT, [reason.value, detail])
        self._unbooked_cycles = 0
        self.builder.position_at_end(self._new_block())

    def finish(self) -> None:
        """Close the handler, whose last instruction has left it."""
        self.builder.unreachable()

    def request(self, service: Exit, arguments: Sequence[Word | int]) -> Word:
        """Have the scheduler do something, and return its answer. No earlier Word survives."""
        self._leave(service, arguments)
        self._unbooked_cycles = 0
        self._enter_resumable(self.site | AFTER_SERVICE)
        return self.field("Context.arguments").load()

    def _leave(self, how: Exit, arguments: Sequence[Word | int] = ()) -> None:
        for index, argument in enumerate(arguments):
            self.field("Context.arguments", index).store(argument)
        self._return(self._cycles_left(), constant(self.site << 8 | how.value))

    def _return(self, cycles_left: Word, site_and_exit: Any) -> None:
        outcome = self.builder.insert_value(_OUTCOME(ir.Undefined), cycles_left.value, 0)
        self.builder.ret(self.builder.insert_value(outcome, site_and_exit, 1))

    def _new_block(self) -> Any:
        return self._function.append_basic_block(f"b{len(self._function.blocks)}")

    def _block(self, site: int) -> Any:
        if site not in self._blocks:
            self._blocks[site] = self._new_block()
        return self._blocks[site]

    def _enter(self, block: Any) -> None:
        if not self.builder.block.is_terminated:
            self._book_cycles()
            self.builder.branch(block)
        self.builder.position_at_end(block)

    def _enter_resumable(self, site: int) -> None:
        block = self._new_block()
        self._enter(block)
        self._resume.add_case(constant(site), block)

    # Scratchpad and messages

    def scratchpad(self, address: Word, size: Word | int, use: Use = Use.READ) -> Memory:
        """These bytes of the pool. The instruction may start again here, so it comes before the
        instruction changes anything."""
        offset = address - self._copy_of(self.field("Context.view_address")).load()
        if isinstance(size, int) and size == 8:
            starts = self._copy_of(self.field("Context.view_word_starts")).load()
        else:
            starts = (self.field("Context.view_bytes").load() + 1).at_least(size) - size
        if isinstance(size, Word):
            self.field("Context.arguments", 1).store(size)
        missed = self.builder.icmp_unsigned(">=", offset.value, starts.value)
        stop = self.builder.or_(self._window_is_over(), missed)
        self._pause_if(stop, address, size if isinstance(size, int) else 0)
        accesses = self.field("Context.scratchpad_accesses")
        accesses.store(accesses.load() + ((size + 7) >> 3))
        self.note_access(address, size, use)
        return self._copy_of(self.field("Context.view_data"), POINTER).load_pointer().at(offset)

    def note_access(self, address: Word, size: Word | int, use: Use, count: Word | int = 1) -> None:
        """See AccessNote in abi.hpp. With a `count` of 0, the next note takes its place."""
        if not self._probes.notes_accesses:
            return
        noted = self.field("Context.noted_accesses")
        slot = (noted.load() & ACCESS_NOTES - 1) << 3
        known = use.value << 3 | (self.site & UNTAGGED) << 5
        note = (self._cycles_left() << 56) | size << 48 | address.field(0, 24) << 24 | known
        self.field("Context.access_notes").load_pointer().at(slot).store(note)
        noted.store(noted.load() + count)

    def send_event(self, event_word: Word, continuation: Word, operands: list[Word]) -> None:
        self._post(Kind.EVENT, HEADER_WORDS, len(operands), [event_word, continuation], operands)

    def send_read(self, address: Word, answer: Word, words: int) -> None:
        self._post(Kind.READ, REQUEST_WORDS, words, [answer, address], [])

    def send_write(self, address: Word, answer: Word, data: list[Word]) -> None:
        self._post(Kind.WRITE, REQUEST_WORDS, len(data), [answer, address], data)

    def _post(
        self, kind: Kind, body_start: int, data_words: int, heading: list[Word], body: list[Word]
    ) -> None:
        size = body_start + len(body) + (kind != Kind.EVENT)  # See Message in abi.hpp.
        sender_thread = self.field("Message.event_word").load() & 0xFF00_0000
        known = kind.value | size << 8 | self.site << 32 | data_words << 56
        header = (self._cycles_left() << 16) | sender_thread | known
        outbox = self.field("Context.outbox")
        message = outbox.load_pointer()
        message.store_words([header, *heading])
        message.at(8 * body_start).store_words(body)
        outbox.store_pointer(message.at(8 * size))


def _belongs_to_thread(register: int) -> bool:
    return register >= registers.FIRST_GENERAL or registers.FLAGS <= register <= registers.STATE


_SPECIAL_REGISTERS = {
    registers.NETWORK_ID: "Context.lane",
    registers.CONTINUATION: "Thread.continuation",
    registers.EVENT_WORD: "Thread.event_word",
    registers.BANK_BASE: "Context.bank_base",
}
