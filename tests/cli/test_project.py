"""`updown project`."""

import json
from pathlib import Path
from xml.etree import ElementTree

from updown.studies.charts import ACCENT, CONTRAST

FULL = "project bfs graph500:34 --nodes 16384 --basis-scale 12"


def assert_projected_is_drawn_apart(svg):
    styles = {each.get("style", "") for each in svg.iter() if each.get("clip-path")}
    projected, simulated = (
        {each for each in styles if f"stroke: {color}" in each} for color in (CONTRAST, ACCENT)
    )
    assert projected and all("fill: none" in each for each in projected)
    assert any("dasharray" in each for each in projected)
    assert simulated and not any("dasharray" in each for each in simulated)
    texts = set(svg.getroot().itertext())
    assert {"Projected: graph500:34", "Projected range", "Simulated: graph500:12"} <= texts
    assert any("hollow marks are projected" in each for each in texts)


def test_every_figure_is_labelled(command):
    ended = command(f"{FULL} --report page.html")
    summary = ended.out.partition("\n\n")[0].splitlines()
    assert all(line.startswith("Projected") for line in summary if "cycles" in line)
    assert "Projected cycles" in ended.out and "numbers of 32 bits" in ended.err
    assert '"dash": "dash"' in Path("page.html").read_text()
    again = command(f"{FULL} --json --report chart.svg")
    assert_projected_is_drawn_apart(ElementTree.parse("chart.svg"))
    record = json.loads(again.out)
    assert record["projected"]["low"] < record["projected"]["cycles"] < record["projected"]["high"]
    assert f"({record['projected']['cycles']:,} cycles)" in ended.out
    assert again.err.count("from an earlier run") == len(record["basis"] + record["small_runs"])


def test_an_input_that_is_no_graph(command):
    ended = command("project gups table:36 --nodes 64 --basis-scale 9 --json")
    record = json.loads(ended.out)
    assert (record["projected"]["edges"], record["basis"][-1]["input"]) == (None, "table:9")


def test_refusals(command):
    ended = command("project pagerank graph500:38 --nodes 4")
    assert (ended.status, "no projection: graph500:38 needs the DRAM of" in ended.err) == (1, True)
    assert command("project bfs graph500:30 --nodes 20000").status == 2
    assert command("project bfs agile:30").status == 2
