"""Scripts of requests that lanes make one after another, many scripts at once."""

from collections import defaultdict

import numpy as np

# A step is an event word, the length of its answer, and nine operands, which the answer replaces.
STEP_WORDS = 11
SCRIPT_RUNNER = """
thread Scripts {
    local long words[9];

    event run(long* first, long* end) {
        for (long* step = first; step != end; step += 88) {
            await send_dram_read(step, 3) -> (unsigned long request, long length, long key);
            await send_dram_read(step + 24, 8) -> (long value);
            words[0] = key;
            copyOperands(value, words + 8, 8);
            await send_event(evw_update_netid(request, NETID), words, 9) ->
                (long found, a, b, c, d, e, f, g, last);
            if (length == 9) { send_dram_write(step + 80, last, evw_new(NETID, ignore)); }
            copyOperands(found, words, min(length, 8));
            await send_dram_write(step + 16, words, 8);
        }
        yield_terminate;
    }

    event ignore() { yield_terminate; }
}
"""


def random_word(rng):
    return rng.randrange(-(2**63), 2**63)


class Scripts:
    def __init__(self, machine):
        self.machine = machine
        self.scripts = defaultdict(list)

    def add(self, script, event, operands, answer):
        """`answer` is how the answer must begin."""
        self.scripts[script].append((event, operands, answer))

    def run_and_check(self):
        steps = [step for script in self.scripts.values() for step in script]
        rows = np.zeros((len(steps), STEP_WORDS), np.int64)
        for row, (event, operands, answer) in zip(rows, steps, strict=True):
            row[: 2 + len(operands)] = (
                self.machine.event_word(event),
                max(2, len(answer)),
                *operands,
            )
        memory = self.machine.dram_malloc(rows)
        first = memory.address
        for number, script in self.scripts.items():
            end = first + 8 * STEP_WORDS * len(script)
            self.machine.send("Scripts::run", first, end, lane=number * 149 % self.machine.lanes)
            first = end
        self.machine.run()
        answers = memory.read().reshape(rows.shape)[:, 2:].tolist()
        for got, (event, operands, answer) in zip(answers, steps, strict=True):
            assert got[: len(answer)] == answer, (event, operands)
