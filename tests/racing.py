"""A program in which every order of events leaves its own trace in memory."""

# Each walker reads eight words near the end of a block, and writes them elsewhere, changed.
RACE = """
thread walker {
    long* memory;
    long left;
    unsigned long state;

    long* somewhere() {
        state = hash(state);
        return memory + ((state >> 8) % 15 + 1) * 4096 - (state & 15) * 8;
    }
    event start(long* base, long rounds) {
        memory = base;
        left = rounds;
        state = NETID;
        send_dram_read(somewhere(), 8, loaded);
    }
    event loaded(long a, long b, long c, long d, long e, long f, long g, long h) {
        state += a + h;
        long* local line = LMBASE;
        copyOperands(a, line, 8);
        line[0] = state;
        line[7] = state;
        send_dram_write(somewhere(), line, 8, stored);
    }
    event stored() {
        left--;
        if (left == 0) { yield_terminate; }
        send_dram_read(somewhere(), 8, loaded);
    }
}
"""
