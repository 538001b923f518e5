"""Appends instructions and blocks to an event's code."""

from updown.weave.ir import Block, Code, Instr, Reg, Value
from updown.weave.origin import Origin, traced

# A block, its length, and the builder's counts of updates and of changes.
Mark = tuple[Block, int, int, int]


class Builder:
    def __init__(self, code: Code) -> None:
        self.code = code
        self.emitted = 0
        self.updates = 0  # Assignments inside expressions.
        self.changes = 0  # Those, and calls.
        self.caller: Origin | None = None  # The innermost call of a function in another file.
        self.start(Block())

    def start(self, block: Block) -> None:
        self.block = block
        self.code.blocks.append(block)

    def add(self, instr: Instr) -> None:
        self.emitted += 1
        if self.caller or instr.at.use:
            instr.at = traced(instr.at, self.caller)
        self.block.instrs.append(instr)

    def compute(
        self, op: str, at: Origin, *args: Value, detail: str = "", into: Reg | None = None
    ) -> Reg:
        result = into or self.code.new_reg()
        self.add(Instr(op, (result,), args, at, detail))
        return result

    def end(self, instr: Instr, *targets: Block) -> None:
        """Finish the block. What is added before the next `start` is unreachable, and is lost."""
        self.add(instr)
        self.block.targets = list(targets)
        self.block = Block()

    def jump(self, at: Origin, target: Block) -> None:
        self.end(Instr("jump", (), (), at), target)

    def enter(self, at: Origin, block: Block) -> None:
        self.jump(at, block)
        self.start(block)

    def note_update(self) -> None:
        self.updates += 1
        self.changes += 1

    def mark(self) -> Mark:
        return self.block, len(self.block.instrs), self.updates, self.changes

    def as_it_was(self, value: Value, mark: Mark, at: Origin) -> Value:
        """The value at the mark: a call may have assigned a thread variable since, or `++` any."""
        block, length, updates, changes = mark
        called = changes != self.changes and value in self.code.thread_variables
        if not (called or (updates != self.updates and isinstance(value, Reg))):
            return value
        saved = self.code.new_reg()
        block.instrs.insert(length, Instr("copy", (saved,), (value,), at))
        return saved
