"""Charts as SVG and PDF, read back by an XML parser and by pypdf."""

import re
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from pypdf import PdfReader
from support import ROOT, run_source

import updown
from updown.studies import Point, Sweep, charts, write_report
from updown.studies.points import with_speedups

HOSTILE = r"_$x^$ <b>&lt;<br>\y"
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module")
def run():
    machine = run_source(ROOT / "examples/reduction.udw", nodes=None, lanes=70, profile="lines")
    return updown.Run.from_machine(machine)


def sweep_of(run, *rows):
    record = run.to_dict()

    def point(lanes, source, cycles):
        simulated = record["simulated"] | {"cycles": cycles, "seconds": cycles / 2e9}
        outcome = {"run": record | {"simulated": simulated}} if cycles else {"error": "fault"}
        return Point(lanes=lanes, settings={"source": source}, **outcome)

    return Sweep("bfs", with_speedups([point(*row) for row in rows]))


def texts(svg):
    return ["".join(each.itertext()) for each in svg.iter(f"{SVG}text")]


def corners(path):
    return np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2)


def painted(svg, style):
    paths = svg.iter(f"{SVG}path")
    return [corners(each) for each in paths if each.get("clip-path") and style in each.get("style")]


def test_a_run_is_a_pdf_page_for_each_chart_with_no_picture_and_no_type_3_font(run, tmp_path):
    write_report(run, tmp_path / "run.PDF")
    time, lanes = PdfReader(tmp_path / "run.PDF", strict=True).pages
    assert all(each in time.extract_text() for each in ("main::start", "latency", "Cycles"))
    assert "Each cell is a lane" in lanes.extract_text()
    assert (list(time.images), list(lanes.images)) == ([], [])
    assert {each.get_object()["/Subtype"] for each in time["/Resources"]["/Font"].values()} == {
        "/Type0"
    }


def test_an_svg_stacks_the_charts_and_has_a_cell_for_each_lane(run, tmp_path):
    write_report(run, tmp_path / "run.svg")
    svg = ElementTree.parse(tmp_path / "run.svg").getroot()
    assert not list(svg.iter(f"{SVG}image"))
    curve, heat = (svg.find(f".//*[@id='{name}']") for name in ("time-2", "heat-1"))
    bottom, top = (corners(next(each.iter(f"{SVG}path")))[:, 1] for each in (curve, heat))
    assert bottom.max() < top.min() < top.max() < float(svg.get("viewBox").split()[3])
    fills = [each.get("style").split(";")[0] for each in heat.find("*[@id='QuadMesh_1']")]
    assert fills[:70] == ["fill: #141c4a"] + ["fill: #eef2f8"] * 69  # Only lane 0 has worked.
    assert set(fills[70:]) <= {"fill: none"}


def test_a_sweeps_curve_lies_where_its_figures_say(run, tmp_path):
    write_report(sweep_of(run, (1, 0, 6400), (2, 0, 1600), (8, 0, 3200)), tmp_path / "a.svg")
    svg = ElementTree.parse(tmp_path / "a.svg").getroot()
    speedup = svg.find(".//*[@id='speedup-1']")
    (ideal,), (curve,) = painted(speedup, "dasharray"), painted(speedup, charts.ACCENT)
    doublings = 3 * (curve - ideal[0]) / (ideal[1] - ideal[0])  # Both axes are logarithmic.
    assert doublings == pytest.approx(np.array([[0, 0], [1, 2], [3, 1]]), abs=1e-4)
    assert {"Speed-up", "Simulated time", "Efficiency", "100%", "latency"} <= set(texts(svg))


def test_a_comparisons_bars_are_in_proportion(run, tmp_path):
    after = run.to_dict()
    after["profile"]["phases"][0]["cycles"] *= 3
    write_report(updown.compare(run, after), tmp_path / "a.svg")
    phases = ElementTree.parse(tmp_path / "a.svg").find(".//*[@id='phases-1']")
    (a,), (b,) = painted(phases, charts.ACCENT), painted(phases, charts.CONTRAST)
    assert np.ptp(b[:, 0]) == pytest.approx(3 * np.ptp(a[:, 0]))
    assert a[:, 1].mean() < b[:, 1].mean()


def test_users_text_stays_text(run, tmp_path):
    sweep = sweep_of(run, (1, HOSTILE, 900), (1, "é漢\0\udcff", 300))
    write_report(sweep, tmp_path / "a.svg")
    write_report(sweep, tmp_path / "a.pdf")
    shown = texts(ElementTree.parse(tmp_path / "a.svg"))
    assert {f"source={HOSTILE}", r"source=é漢\x00\udcff"} <= set(shown)
    printed = PdfReader(tmp_path / "a.pdf").pages[0].extract_text()
    assert f"source={HOSTILE}" in printed and r"source=é\u6f22\x00\udcff" in printed


def test_the_bytes_depend_on_no_process_date_or_style(run, tmp_path, monkeypatch):
    released = ROOT / "tests/stored/record_1.json"
    script = "import sys, updown\nfor name in sys.argv[2:]:\n"
    script += "    updown.studies.write_report(updown.compare(sys.argv[1], sys.argv[1]), name)"
    names = [tmp_path / "a.svg", tmp_path / "a.pdf"]
    subprocess.run([sys.executable, "-c", script, released, *names], check=True)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "red"}):
        for name in names:
            write_report(updown.compare(released, released), again := name.with_stem("b"))
            assert again.read_bytes() == name.read_bytes()
        assert matplotlib.rcParams["text.usetex"]


def test_what_has_no_charts_is_refused_and_the_file_stays(run, tmp_path):
    (path := tmp_path / "a.pdf").write_text("old")
    with pytest.raises(updown.InputError, match=r"a\.pdf: there are no charts.* has no profile"):
        write_report(replace(run, profile=None), path)
    with pytest.raises(updown.InputError, match="no charts, since nothing finished"):
        write_report(sweep_of(run, (1, 0, 0)), path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
