"""The pages of runs, sweeps and comparisons, as headless Chromium shows them with no network."""

import json
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, compile_text, run_program

import updown
from updown.machine.run import record_run
from updown.observe import registry
from updown.studies import Point, Sweep, write_report
from updown.studies.points import with_speedups

HOSTILE = "</script><script>x=1</script><b>&lt;"
PROGRAM = f"""
thread main {{
    event start(long last) {{
        send_event(evw_new(last, work), 3000, IGNRCNT);
        yield_terminate;
    }}
    event work(long turns) {{
        long total = 0;
        for (long turn = 0; turn < turns; turn++) {{ total = total * 3 + turn; }}  // {HOSTILE}
        perflog(0, "{HOSTILE}");
        print("{HOSTILE} %ld", total);
        yield_terminate;
    }}
}}
"""


@pytest.fixture(scope="module")
def page():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not found:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("the pages need Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # Starting processes and tabs would take most of the time.
        flags = ["--single-process", "--no-zygote", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=found, args=flags)
        yield browser.new_page(offline=True)
        browser.close()


@pytest.fixture
def show(page, tmp_path):
    """Opens a report. Whatever a test then does, the page must neither complain nor fetch."""
    path, problems = tmp_path / "report.html", []
    listeners = {
        "console": lambda line: line.type == "error" and problems.append(line.text),
        "pageerror": lambda error: problems.append(error),
        "request": lambda asked: asked.url != path.as_uri() and problems.append(asked.url),
    }
    for listener in listeners.items():
        page.on(*listener)

    def open_report(run, subject="input"):
        write_report(run, path, subject=subject)
        assert path.stat().st_size < 10_000_000
        page.goto(path.as_uri())
        page.wait_for_selector("body.drawn", timeout=120_000)
        return page

    yield open_report
    for listener in listeners.items():
        page.remove_listener(*listener)
    assert problems == []


@pytest.fixture(scope="module")
def simulate():
    program = compile_text(PROGRAM)

    def run(lanes, profile="lines", started=True):
        machine = updown.Machine(program, lanes=lanes, threads=1, profile=profile)
        if started:
            machine.send("main::start", lanes - 1, 0)
            machine.run()
        return record_run(machine, "exec", 0.0)

    return run


def drawn(page, chart, expression):
    return page.evaluate(f"document.getElementById('{chart}').data{expression}")


def test_a_report_shows_races_waits_and_advice(show):
    text = (ROOT / "tests/observe/lost_update.udw").read_text().replace("// races", f"// {HOSTILE}")
    machine = run_program(compile_text(text), lanes=8, races=True, waits=True)
    run = updown.Run.from_machine(machine)
    page = show(run)

    assert page.evaluate("typeof x") == "undefined"
    assert page.locator("#races h3").all_text_contents() == [
        "Nothing orders these two accesses to dram[0]"
    ] * len(run.races)
    for section in ("#races", "#path", "#waits"):
        assert page.locator(f"{section} table").first.is_visible()
        assert HOSTILE in page.text_content(section)
        assert "test.udw:4" in page.text_content(section)
    cycles = page.locator("#path table").last.locator("td:nth-child(5)").all_text_contents()
    assert sum(int(each.replace(",", "")) for each in cycles) == run.cycles
    assert "dram[0]" in page.text_content("#hot")
    assert run.bottleneck.next_step in page.text_content("#advice")

    assert "none found" in show(replace(run, races=())).text_content("#races")
    assert show(replace(run, races=None, waits=None)).locator("#races, #path").count() == 0


def test_a_report_shows_the_run_and_users_text_stays_text(show, simulate):
    run = simulate(100)
    first, *others = run.profile.events
    nested = {"rows": [{"name": HOSTILE, "deep": {"deeper": [1, [np.float64(2.5), None]]}}]}
    run = replace(
        run,
        result={"count": 1234567, HOSTILE: HOSTILE, "top": [[98765, 0.5]] * 250, "nested": nested},
        profile=replace(run.profile, events=(replace(first, name=HOSTILE), *others)),
    )
    page = show(run, subject=f"{HOSTILE}\udcff.txt")

    assert page.evaluate("[typeof x, document.scripts.length]") == ["undefined", 3]
    assert HOSTILE in page.title()
    for place in ("h1", "#answer dl", "#answer details:last-child", "#events", "#lines"):
        assert HOSTILE in page.text_content(place), place
    assert HOSTILE in page.text_content("#phases table")
    assert HOSTILE in page.locator("#time .bartext").all_text_contents()
    page.locator("#time .bartext").first.hover(force=True)
    assert HOSTILE in page.text_content("#time .hovertext")

    for text in ("1,234,567", "98765", "And 50 more", "deeper", "2.5, none"):
        assert text in page.text_content("#answer")
    assert run.bottleneck.sentence in page.text_content("#bottleneck")
    assert f"{first.busy_cycles:,}" in page.text_content("#events tbody tr")
    assert all(
        each.description in page.text_content("#totals") for each in registry.MACHINE.values()
    )
    assert "24.41 W" in page.text_content("#power")
    assert "threads_per_lane128" in page.text_content("#configuration")

    curve = drawn(page, "time", ".find(each => each.type == 'scatter')")
    busy_cycles = np.dot(np.diff(curve["x"]), curve["y"][:-1]) * 100
    assert busy_cycles == pytest.approx(run.stats.busy_cycles)
    cells = [cell for row in drawn(page, "heat", "[0].z") for cell in row]
    assert cells[:100] == pytest.approx(run.profile.lanes.utilization, rel=1e-3)
    assert set(cells[100:]) == {None}


def test_the_last_lane_of_the_largest_machine_shows_as_a_peak_and_in_a_mean(show, simulate):
    run = simulate(16_384 * 2048)
    page, last_cell = show(run), run.profile.lanes.busy_cycles[-2048:] / run.cycles
    assert "to 33554431, node 16383" in drawn(page, "heat", "[0].hovertext.at(-1).at(-1)")
    assert drawn(page, "heat", "[0].z.at(-1).at(-1)") == pytest.approx(last_cell.max(), rel=1e-3)
    page.locator("#heat .updatemenu-button", has_text="Mean").dispatch_event("click")
    assert drawn(page, "heat", "[0].z.at(-1).at(-1)") == pytest.approx(last_cell.mean(), rel=1e-3)


def test_a_thousand_busy_nodes_and_an_endless_result_fit_in_ten_megabytes(simulate, tmp_path):
    run = simulate(1024 * 2048)
    busy = np.random.default_rng(1).integers(run.cycles, size=run.stats.lanes)
    profile = replace(run.profile, lanes=replace(run.profile.lanes, busy_cycles=busy))
    endless = {"text": ["<" * 5000] * 5000, "rows": [[["<" * 900] * 9] * 90] * 900}
    write_report(replace(run, profile=profile, result=endless), tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 10_000_000


def test_an_empty_run_on_one_lane_and_one_without_a_profile_say_so(show, simulate):
    page = show(simulate(1, started=False))
    assert "Nothing ran" in page.text_content("#bottleneck")
    assert drawn(page, "heat", "[0].z") == [[0]]
    assert "has no profile" in show(replace(simulate(1), profile=None)).text_content("main")


@pytest.fixture(scope="module")
def made_up_sweep(simulate):
    record = simulate(1).to_dict()

    def point(lanes, source, cycles):
        simulated = record["simulated"] | {"cycles": cycles, "seconds": cycles / 2e9}
        run = record | {"simulated": simulated, "result": {"source": source}}
        outcome = {"run": run} if cycles else {"error": f"fault: {HOSTILE}"}
        return Point(lanes=lanes, settings={"source": source}, **outcome)

    return lambda *rows: Sweep("bfs", with_speedups([point(*row) for row in rows]))


def test_a_sweep_shows_speedup_against_the_ideal(show, made_up_sweep):
    sweep = made_up_sweep(
        (2048, HOSTILE, 900), (8192, HOSTILE, 300), (2048, "b", 800), (8192, "b", 0)
    )
    page = show(sweep, subject=HOSTILE)
    lines = drawn(page, "speedup", ".filter(each => each.mode == 'lines')")
    assert [(each["x"], each["y"]) for each in lines] == [
        ([1, 4], [1, 4]),
        ([1, 4], [1, 3]),
        ([1], [1]),
    ]
    legend = page.locator("#speedup .legendtext").all_text_contents()
    assert legend == ["Ideal", f"source={HOSTILE}", "source=b"]
    assert "75.0%" in page.text_content("#points")
    assert sweep.points[0].run["bottleneck"]["sentence"] in page.text_content("#bottlenecks")
    assert f"fault: {HOSTILE}" in page.text_content("#bottlenecks")
    assert page.evaluate("[typeof x, document.scripts.length]") == ["undefined", 3]


def test_a_sweep_at_one_size_has_bars_and_one_that_failed_has_its_reasons(show, made_up_sweep):
    page = show(made_up_sweep((64, HOSTILE, 900), (64, "b", 450)))
    assert drawn(page, "speedup", "[0].x") == [1, 2]
    assert HOSTILE in page.text_content("#speedup .ytick")
    assert "1 failed" in show(made_up_sweep((64, "a", 0))).text_content("header")


def test_a_comparison_shows_both_runs_and_users_text_stays_text(show, simulate, tmp_path):
    a, b = simulate(1).to_dict(), simulate(100).to_dict()
    b["app"], b["result"] = HOSTILE, {HOSTILE: HOSTILE}
    b["profile"]["events"][0]["name"] = HOSTILE
    b["profile"]["lines"][0] |= {"line": 99, "busy_cycles": 123_456}
    b["simulated"] |= {"cycles": 2 * a["simulated"]["cycles"], "dram_bound_cycles": 700}
    (path := tmp_path / "<i>&lt;.json").write_text(json.dumps(b))
    with pytest.warns(UserWarning, match="different applications"):
        page = show(updown.compare(a, path))

    assert page.evaluate("[typeof x, document.scripts.length]") == ["undefined", 3]
    for place in ("h1", "#summary", "#answer-section", "#phases .ytick", "#lines-section table"):
        assert HOSTILE in "".join(page.locator(place).all_text_contents()), place
    assert f"{HOSTILE} " in page.locator("#events .ytick").all_text_contents()
    assert page.locator("#events .legendtext").all_text_contents() == ["A", "B: <i>&lt;.json"]
    for text in ("Speed-up: 0.5:", "different applications", a["bottleneck"]["sentence"]):
        assert text in page.text_content("#summary")
    assert page.locator("#machine-section td").all_text_contents() == ["lanes", "1", "100"]

    stacked = drawn(page, "limits", "")
    assert next(each["x"] for each in stacked if each["name"] == "DRAM bandwidth") == [0, 700]
    ends = np.add(stacked[-1]["base"], stacked[-1]["x"]).tolist()
    counters = [counter for _, counter in registry.LIMITS.values()]
    assert ends == [sum(run["simulated"][each] for each in counters) for run in (a, b)]
    hottest = a["profile"]["lines"][0]
    assert drawn(page, "lines", ".map(each => each.x)") == [[hottest["busy_cycles"]], [123_456]]
    assert f"test.udw:{hottest['line']} -> 99" in page.text_content("#lines-section table")


def test_a_comparison_of_bare_records_has_a_chart_and_says_what_is_missing(show):
    released = ROOT / "tests/stored/record_1.json"
    page = show(updown.compare(released, released))
    assert drawn(page, "limits", "[0].x") == [500_100, 500_100]
    assert "A and B have no profile" in page.text_content("#summary")
    assert page.locator(".chart").count() == 1
