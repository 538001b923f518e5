"""Events that differ only in names and places are compiled once, which must never show."""

import random

import pytest

from updown.weave import compile_sources, pipeline

CROWD = [f"v{k}" for k in range(20)]
STATEMENTS = [
    "x = a * {number} + b;",
    "send_event(a, b, {event});",
    "send_dram_read(a, {number}, {event});",
    "for (long i = 0; i < a; i++) {{ send_event(evw_new(i, {event}), b, IGNRCONT); }}",
    "if (x < b) {{ await send_dram_write(a, {number}); }}",
    'print("%s", __THREADNAME__);',
    "".join(f"long {name} = x * {k + 3};" for k, name in enumerate(CROWD))
    + f"room = {{number}}; x = {' ^ '.join(CROWD)};",
]


def thread(name, statements, choose):
    body = "\n".join(
        "{" + each.format(number=choose([1, 1, 1, 2]), event=choose("fffg")) + "}"
        for each in statements
    )
    variables = choose(["x", "x", "x", "x, y"])
    return f"""thread {name} {{ long {variables};
        event e(long a, long b) {{ {body} }} event f() {{ }} event g() {{ }} }}\n"""


@pytest.mark.parametrize("seed", range(12))
def test_a_thread_compiles_among_similar_ones_as_it_does_alone(write, seed):
    rng = random.Random(seed)
    statements = rng.choices(STATEMENTS, k=3)
    threads = [thread(f"t{k}", statements, rng.choice) for k in range(6)]
    together = compile_sources([write("local long room;\n" + "".join(threads))]).events
    for k, text in enumerate(threads):
        padding = "\n" * "".join(threads[:k]).count("\n")
        alone = compile_sources([write(f"local long room;\n{padding}{text}")]).events
        assert [event for event in together if event.name.startswith(f"t{k}::")] == alone


def test_alike_events_are_allocated_once(write, monkeypatch):
    allocated, allocate = [], pipeline.allocate
    monkeypatch.setattr(
        pipeline, "allocate", lambda code: allocated.append(code.name) or allocate(code)
    )
    source = """template thread T { event e(long a) { send_dram_read(a, 1, e); } }
        thread first : T { } thread second : T { }"""
    events = compile_sources([write(source)]).events
    assert allocated == ["first::e"]
    assert events[1].lines[0].text == "evlb X16 second::e"
