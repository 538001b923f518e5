"""Removes instructions whose results nothing needs."""

from updown.weave import flow
from updown.weave.ir import Code


def remove_dead_code(code: Code) -> None:
    """Without loops one sweep from the end does it, finding what is live as it goes."""
    liveness = flow.live_in(code, needed_only=True) if flow.may_loop(code) else {}
    for block in reversed(code.blocks):
        live = flow.live_out(block, liveness)
        kept = []
        for instr in reversed(block.instrs):
            if not flow.is_dead(instr, live):
                instr.step_back(live)
                kept.append(instr)
        block.instrs = kept[::-1]
        liveness[block] = live
