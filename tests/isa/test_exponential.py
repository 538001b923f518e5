"""`fexp` gives the nearest value, as Python's decimal arithmetic finds it, so on every host."""

import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from support import assemble_text

from updown import Machine
from updown.jit.sites import Probes, Tracing
from updown.jit.translate import translate

INEXACT, UNDERFLOW, OVERFLOW, INVALID = 1, 2, 4, 16
FORMATS = {"64": (np.float64, np.uint64), "32": (np.float32, np.uint32)}


def powers(precision, patterns):
    """The result and the flags for each bit pattern."""
    program = f"""
    event main::start:
        fexp.{precision} X8 X16
        sri X4 X17 59
        print '%lu %lu' X16 X17
        yieldt
    """
    machine = Machine(assemble_text(program))
    for pattern in patterns:
        machine.send("main::start", int(pattern), 0)
    machine.run()
    return [tuple(map(int, line.text.split())) for line in machine.prints]


def arguments(real):
    random, limits = np.random.default_rng(5), np.finfo(real)
    edges = [math.log(float(each)) for each in (limits.max, limits.tiny, limits.smallest_subnormal)]
    wide = random.uniform(edges[2] - 2, edges[0], 600)
    subnormal = random.uniform(edges[2] - 2, edges[1], 100)
    small = random.uniform(-1, 1, 300) * 2.0 ** -random.integers(70, size=300)
    near_ties = [sign * 2.0**-n for n in (23, 24, 25, 52, 53, 54) for sign in (1, -1)]
    values = np.array([*wide, *subnormal, *small, *near_ties, *edges[1:], limits.tiny / 4], real)
    return values[values < edges[0] - 1e-4]


@pytest.mark.parametrize("optimized", [False, True])
@pytest.mark.parametrize("precision", FORMATS)
def test_the_result_is_the_nearest(precision, optimized, request):
    if optimized:
        request.getfixturevalue("optimized_code")
    real, word = FORMATS[precision]
    values = arguments(real)
    results = np.array([each for each, _ in powers(precision, values.view(word))], word).view(real)
    with localcontext(prec=60), np.errstate(under="ignore"):
        for value, result in zip(values, results, strict=True):
            exact = Decimal(float(value)).exp()
            beside = np.nextafter(result, real([-np.inf, np.inf]))
            error, *others = (abs(Decimal(float(each)) - exact) for each in (result, *beside))
            assert error < min(others), value


@pytest.mark.parametrize("precision", FORMATS)
def test_limits_and_flags(precision):
    real, word = FORMATS[precision]
    cases = [
        (0.0, 1.0, 0),
        (-0.0, 1.0, 0),
        (np.inf, np.inf, 0),
        (-np.inf, 0.0, 0),
        (1.0, math.e, INEXACT),
        (710.0, np.inf, INEXACT | OVERFLOW),
        (np.finfo(real).max, np.inf, INEXACT | OVERFLOW),
        (-746.0, 0.0, INEXACT | UNDERFLOW),
        (np.finfo(real).min, 0.0, INEXACT | UNDERFLOW),
    ]
    given, wanted = (np.array([case[at] for case in cases], real).view(word) for at in (0, 1))
    assert powers(precision, given) == [(w, c[2]) for w, c in zip(wanted, cases, strict=True)]
    infinity, quiet = int(real(np.inf).view(word)), int(real(np.nan).view(word))
    assert powers(precision, [infinity | 1, quiet]) == [(quiet | 1, INVALID), (quiet, 0)]


@pytest.mark.parametrize(("move", "finds_flags"), [("X16 X4", False), ("X4 X16", True)])
def test_flags_are_found_only_for_a_program_that_reads_them(move, finds_flags):
    program = assemble_text(f"event main::start:\nfadd.64 X8 X9 X17\nmovrr {move}\nyieldt")
    code = "".join(
        translate(program, Probes(Tracing.NONE, counts_cycles=False), "e{}".format, False)
    )
    assert ("fetestexcept" in code) == finds_flags
