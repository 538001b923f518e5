import shutil
import subprocess

import pytest

from updown.weave import compile_sources
from updown.weave.preprocess import preprocess

TRICKY = r"""
#define x 3
#define f(a) f(x * (a))
#undef x
#define x 2
#define g f
#define z z[0]
#define h g(~
#define m(a) a(w)
#define w 0,1
#define t(a) a
#define p() int
#define q(x) x
#define r(x,y) x ## y
#define str(x) # x
#define xstr(x) str(x)
f(y+1) + f(f(z)) % t(t(g)(0) + t)(1);
g(x+(3,4)-w) | h 5) & m
(f)^m(m);
p() i[q()] = { q(1), r(2,3), r(4,), r(,5), r(,) };
char c[2][6] = { str(hello), str(), str( a  +  "b\n" ), xstr(x+x) };
#define three(x,y,z) x ## y ## z
three(1,2,3) three(,4,5) three(6,,7) three(8,9,) three(,,12) three(,,)
#define log(format, ...) print(format, ## __VA_ARGS__)
log("a") log("b", 1, (2, 3))
#define LONG first /* a comment
over lines */ second \
    third // and one that \
    swallows a line
LONG __LINE__
q(before
#ifdef x
  inside
#else
  never
#endif
  after)
#if 010 == 8 && 1UL << 40 > 0 && (defined x ? !defined(y) : 1 / 0) && -7 / 2 == -3
yes
#elif 1 / 0
#endif
#if 0
#unknown "and an open quote
#if 1
#else
#endif
#elif undefined_name
no
#else
last
#endif
"""


def texts(path, include_dirs=(), **defines):
    return [token.text for token in preprocess(path, include_dirs, defines, print)[:-1]]


@pytest.mark.skipif(not shutil.which("cpp"), reason="GNU cpp is not installed")
def test_agrees_with_gnu_cpp(write):
    path = write(TRICKY)
    theirs = subprocess.run(["cpp", "-P", "-undef", path], capture_output=True, text=True).stdout
    assert "last" in theirs
    assert texts(path) == texts(write(theirs, "expanded.udw"))


def test_only_the_later_lines_of_a_string_are_expanded(write):
    source = '#define N 4\n"N\n  N // a comment\n#if N\n N\n#endif\n  N" N'
    assert texts(write(source)) == ['"N\n4\n4\n4"', "4"]


def test_quotes_look_beside_the_file_and_brackets_do_not(write, tmp_path):
    write("beside", "h.udwh")
    write("library", "lib/h.udwh")
    path = write('#include "h.udwh"\n#include <h.udwh>\nN')
    assert texts(path, [tmp_path / "lib"], N="1 + 2") == ["beside", "library", "1", "+", "2"]


def test_warnings(write):
    source = """
        #define A 1
        #define A 1
        #define A 2
        template thread Base { asm native { "raise SystemExit" }; }
        thread one : Base { }
        thread two : Base { event e(long a, long b, long c) { send_ops(a, c, 8, b); a == b; } }"""
    warnings = []
    compile_sources([write(source)], warn=warnings.append)
    assert [each.split("\n")[0].partition("test.udw:")[2] for each in warnings] == [
        "4:17: warning: the macro 'A' is redefined",
        "5:32: warning: this block holds Python, which is never run; it is skipped,"
        " so move it to a linker module",
        "7:75: warning: this run goes past the eighth operand, into other registers",
        "7:85: warning: the value of this expression is not used",
    ]
