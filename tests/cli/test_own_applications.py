"""A user's application, outside the checkout: the one of the manual, and changes to it."""

import json
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import updown
from updown.apps.catalogue import find

PAGE = (ROOT / "docs/reference/own-applications.md").read_text()
PROGRAM, DRIVER = re.findall(r"^```\w+\n(.*?)^```", PAGE, re.M | re.S)
RUN = "run sums.py g.csv --lanes 2"
SIGNATURE = "factor: int = 1) -> updown.Answer:"


@pytest.fixture(autouse=True)
def files(command, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("updown.studies.point_store._path", lambda key: tmp_path / "points" / key)
    Path("sums.udw").write_text(PROGRAM)
    Path("sums.py").write_text(DRIVER)
    Path("g.csv").write_text("source,target\na,b\nb,c\nc,a\nc,d\n")


def edit(old, new, name="sums.py"):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def record(ended):
    assert ended.status == 0, ended.err
    return json.loads(ended.out)


def test_it_runs_writes_and_reports(command):
    assert len(DRIVER.splitlines()) < 30
    found = record(command(f"{RUN} --factor 2 --json --out o.csv --report o.html"))
    assert (found["app"], found["result"], found["checked"]) == ("sums", {"total": 22}, True)
    assert Path("o.csv").read_text().split() == ["vertex,sum", "a,6", "b,4", "c,8", "d,4"]
    assert "Sums::" in Path("o.html").read_text()
    assert record(command("run --factor 3 --json --lanes 2 sums.py g.csv"))["result"]["total"] == 33


def test_it_gets_weights_only_if_it_asks(command):
    Path("w.csv").write_text("source,target,weight\na,b,2\nb,c,x\n")
    assert command("run sums.py w.csv --lanes 2").status == 0
    edit('source="sums.udw"', 'source="sums.udw", weights=True')
    assert "w.csv, line 3: the weight 'x' is not" in command("run sums.py w.csv --lanes 2").err
    edit("updown.Answer({", 'updown.Answer({"most": graph.weights.max(), ')
    assert 0.5 < record(command("run sums.py er:4 --lanes 2 --json"))["result"]["most"] <= 1


def test_it_is_saved_and_resumed(command):
    saved = record(command(f"{RUN} --json --checkpoint run.udc"))
    resumed = record(command(f"{RUN} --json --resume run.udc"))
    assert (resumed["simulated"], resumed["host"]["engine_seconds"] < 1) == (
        saved["simulated"],
        True,
    )
    assert "options; it had factor=1" in command(f"{RUN} --factor 2 --resume run.udc").err


def test_it_runs_on_ranks_and_fails_there(command):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    if not mpiexec:
        pytest.skip("the extra mpi is not installed")
    line = "run sums.py graph500:6 --nodes 2 --json"
    words = [mpiexec, "-n", "2", sys.executable, "-m", "updown", *line.split()]
    done = subprocess.run(words, input="", capture_output=True, text=True, timeout=300)
    assert json.loads(done.stdout)["simulated"] == record(command(line))["simulated"]
    edit("== expected", "!= expected")
    done = subprocess.run(words, input="", capture_output=True, text=True, timeout=300)
    assert (done.returncode, "the check of sums failed" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("assert not expected.any()", "sums.py, line 9: assert not expected.any()"),
        ("assert False, 'too small'", "line 9: too small"),
        ("raise updown.CheckError('no')", "error: no"),
        ("return answer.values['sum'] < 4", "the check of sums failed: it returned"),
    ],
)
def test_a_failed_check_exits_with_1(command, new, message):
    edit('assert (answer.values["sum"] == expected).all()', new)
    status, out, err = command(RUN)
    assert (status, out, message in err) == (1, "", True), err
    assert not record(command(f"{RUN} --no-check --json"))["checked"]


def test_without_a_check_it_is_not_checked(command):
    edit(", check=check", "")
    assert not record(command(f"{RUN} --json"))["checked"]


@pytest.mark.parametrize(
    "change",
    [
        lambda: edit("total}", "total + 1}"),
        lambda: edit("#define EXTRA 0", "#define EXTRA 1", "extra.udwh"),
        lambda: edit("= 0", "= 11", "extra_of_sums.py"),
    ],
)
def test_a_sweep_reuses_points_until_the_code_changes(command, monkeypatch, change):
    Path("extra.udwh").write_text("#define EXTRA 0\n")
    Path("extra_of_sums.py").write_text("EXTRA = 0\n")
    edit("#include <kvmsr.udwh>", '#include <kvmsr.udwh>\n#include "extra.udwh"', "sums.udw")
    edit("kv_add(sum)", "kv_add(sum + EXTRA)", "sums.udw")
    edit("import numpy", "import numpy, extra_of_sums")
    edit('"total": total', '"total": extra_of_sums.EXTRA + total')

    def sweep():
        sys.modules.pop("extra_of_sums", None)
        points = record(command("sweep sums.py g.csv --lanes 2 --set factor=1,2 --json"))["points"]
        return [(each["run"]["result"]["total"], each["reused"]) for each in points]

    assert [sweep(), sweep()] == [[(11, False), (22, False)], [(11, True), (22, True)]]
    change()
    (total, reused), _ = sweep()
    assert total > 11 and not reused


def test_an_installed_application(command, monkeypatch):
    for folder in ("site/mine", "site/mine-1.dist-info"):
        Path(folder).mkdir(parents=True)
    for name in ("sums.py", "sums.udw"):
        Path(name).rename(f"site/mine/{name}")
    Path("site/mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("site/mine-1.dist-info/entry_points.txt").write_text(
        "[updown.applications]\nmy-sums = mine.sums:sums\nbroken = mine.absent:sums\n"
    )
    monkeypatch.syspath_prepend("site")
    assert record(command("run my-sums g.csv --lanes 2 --json"))["result"] == {"total": 11}
    assert len(record(command("sweep my-sums g.csv --lanes 1,2 --json"))["points"]) == 2
    assert "did you mean 'my-sums'" in command("run mysums g.csv").err
    assert "cannot load the application broken" in command("run broken g.csv").err


def test_options_come_from_the_signature(command):
    edit("import numpy", "import numpy, pathlib\nfrom typing import Annotated, Literal")
    edit(
        SIGNATURE,
        'factor: Annotated[int, "Times [bold]this."] = 1, *, need: float, way: Literal["a", "b"]'
        ' = "a", slow=True, sizes: list[int] = (), file: pathlib.Path | None = None):',
    )
    page = " ".join(command("run sums.py --help").out.split())
    for shown in ("Add up each", "Times [bold]this. The default is 1.", "--no-slow", "a|b"):
        assert shown in page
    line = f"{RUN} --json --need 1e3 --way b --no-slow --sizes 1,2 --sizes 3 --file x"
    assert record(command(line))["provenance"]["options"] == {
        **{"factor": 1, "need": 1000.0, "way": "b"},
        **{"slow": False, "sizes": [1, 2, 3], "file": "x"},
    }
    for words, message in [
        ("", "sums needs the option need"),
        ("--need x", "need must be a number, not 'x'"),
        ("--need 1 --way c", "way must be a or b"),
    ]:
        ended = command(f"{RUN} {words}")
        assert (ended.status, message in ended.err) == (2, True)


def test_our_keys_may_mean_something_else(command):
    edit('"total": total', '"top": 5, "rounds": [1], "source": {"a": numpy.arange(2)}')
    assert re.search(r"Top +5\nRounds +1\n", command(f"{RUN} --report o.html").out)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("import numpy", "import nompy", "sums.py, line 2: ModuleNotFoundError"),
        ("def check(", "def check((", "cannot load sums.py: SyntaxError"),
        ("@updown.application", "# ", "declares nothing"),
        ("sums.udw", "absent.udw", "cannot read"),
        ("graph, factor)", "graph, faktor)", "check takes 'faktor', and sums does not"),
        (SIGNATURE, "factor=1, nodes=2):", "cannot name an option 'nodes'"),
        (SIGNATURE, "factor=1, out=2):", "cannot have the option --out"),
        ("return updown.Answer", "return ", "must return an updown.Answer"),
        ('"total": total', '"total": sums', "the result 'total' holds a DramArray"),
        ("sums.read()", "sums", "the values 'sum' are no column"),
        (', {"sum": sums.read()}', "", "has no values"),
        ("graph.offsets", "graph.offsetz", "sums.py, line 16: AttributeError"),
        ("sums.read()", "numpy.ones((4, 2))", "the values 'sum' of sums have the shape (4, 2)"),
        ("sums.read()", 'sums.read(), "few": [1]', "no column in a table of 4 rows"),
        ("check=check", "chek=check", "an application has no keyword 'chek'"),
    ],
)
def test_a_mistake_is_explained(command, old, new, message):
    edit(old, new)
    ended = command(f"{RUN} --no-check --out o.csv")
    assert (ended.status, message in ended.err) == (1, True), ended.err


def test_a_sweep_goes_on_after_a_drivers_exception(command):
    edit("factor=factor", "factor=factor * factor // factor")
    ended = command("sweep sums.py g.csv --lanes 2 --set factor=0,1 --out s.csv")
    assert (ended.status, "ZeroDivisionError" in ended.err) == (1, True)
    assert len(Path("s.csv").read_text().splitlines()) == 3
    assert "did you mean 'factor'" in command("sweep sums.py g.csv --set factr=1").err


def test_a_check_cannot_pass_unseen(command):
    words = [sys.executable, "-O", "-m", "updown", *RUN.split()]
    assert "would take each assert" in subprocess.run(words, capture_output=True, text=True).stderr
    edit('assert (answer.values["sum"] == expected).all()', "return (x < 0 for x in expected)")
    assert "the check of sums failed" in command(RUN).err


def test_a_file_with_two_applications(command):
    second = DRIVER[DRIVER.index("@updown") :].replace("def sums", "def more_sums")
    Path("sums.py").write_text(f"{DRIVER}\n{second}")
    assert "has sums, more_sums; name one" in command(RUN).err
    assert record(command("run sums.py:more-sums g.csv --lanes 2 --json"))["app"] == "more_sums"


def test_a_record_says_what_ran():
    sums, graph = find("sums.py"), updown.read_graph("g.csv")
    first = sums(graph, 2, lanes=2).to_dict()["provenance"]
    assert (first["version"], first["options"]) == (updown.__version__, {"factor": 2})
    assert first == sums(updown.read_graph("g.csv"), factor=2, lanes=4, threads=1).provenance
    edit("kv_add(sum)", "kv_add(2 * sum)", "sums.udw")
    other = sums(updown.read_graph("g.csv", directed=True), 2, lanes=2).provenance
    assert {key for key in first if first[key] != other[key]} == {"input", "program"}


def test_ours_can_be_pickled_and_keep_their_old_modules():
    from updown.apps.assembly.fasta import write_contigs

    from updown.apps.assemble import fasta

    assert write_contigs is fasta.write_contigs
    assert pickle.loads(b"cupdown.machine.stats\nStats\n.") is updown.Stats
    assert pickle.loads(pickle.dumps(updown.apps.assemble)) is updown.apps.assemble
