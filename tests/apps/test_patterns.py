"""The pattern format, the planner and the host's check. Nothing here is simulated."""

from pathlib import Path
from random import Random

import pattern_cases as cases
import pytest

import updown
from updown import InputError, MachineConfig
from updown.apps import match
from updown.apps.match import check, encoding, planner
from updown.apps.match.pattern import Fact
from updown.apps.match.pattern_file import load_patterns
from updown.apps.match.selection import mark_repeats
from updown.records.files import records_in
from updown.records.reference import read_on_host
from updown.records.schema_file import parse_schema

SCHEMA = parse_schema(cases.SCHEMA, "bank")
GOOD = {
    "report": ["a"],
    "edges": ["p: a Pays b", "b Pays s"],
    "vertices": {"a": "Account", "b": "Account", "s": "Shop"},
}


@pytest.fixture
def load(tmp_path):
    def load(pattern):
        path = tmp_path / "mine.toml"
        path.write_text(pattern if isinstance(pattern, str) else cases.toml_text(pattern))
        return load_patterns(path, SCHEMA)[0]

    return load


def rows_of(records):
    return read_on_host(records_in("records", cases.csv_text(records).encode(), SCHEMA)).records


def words_of(records):
    return mark_repeats(rows_of(records))


def knows(pairs):
    return words_of([{"type": "Knows", "from": source, "to": target} for source, target in pairs])


def chain(names, report):
    edges = [f"{names[i]} Knows {names[i + 1]}" for i in range(len(names) - 1)]
    return {"report": report, "edges": edges, "vertices": dict.fromkeys(names, "Account")}


def joins(relation):
    if not isinstance(relation.source, Fact):
        yield relation
        for side in relation.source:
            yield from joins(side)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("report = [\n'a' 'b']", r"\(at line 2, column 5\)"),
        ("report = " + "[" * 5000, "nested too deeply"),
        ("report = ['a']", r"needs a table \[vertices\]"),
        ("[vertices]\nreport = ['a']", r"report must come before the line \[vertices\]"),
        ({"format": 2}, "its format is 2, and this version reads 1"),
        ({"format": "1"}, "without quotes"),
        ({"were": []}, "no key 'were'"),
        ({"report": "a"}, "report must be a list"),
        ({"report": []}, "at least one vertex"),
        ({"report": ["a"] * 8}, "the limit is 7"),
        ({"report": ["a", "p"]}, r"report, entry 2 \('p'\): p is an edge"),
        (
            {"vertices": {"a": "Acount"}},
            "vertices.a: .* no vertex type 'Acount'; it has Account, Shop",
        ),
        ({"vertices": {"from": "Account"}}, "'from' cannot be a name"),
        ({"edges": ["a Pays"]}, "edges, entry 1 .*SOURCE TYPE TARGET"),
        ({"edges": ["a Owes b"]}, "no edge type 'Owes'"),
        ({"edges": ["a Pays z"]}, r"'z' is not in \[vertices\]"),
        ({"edges": ["s Pays a"]}, "s is of type Shop, not Account"),
        ({"edges": ["a Pays 7"]}, "7 could be of type Account or Shop"),
        ({"edges": ["a Knows 'bob'"]}, "'bob' is not an unsigned integer"),
        ({"edges": ["a: a Knows b"]}, "the name a is taken"),
        ({"edges": ["a Knows b"] * 48}, "49 records for a match; the limit is 48"),
        ({"where": ["a != b", "a = b"]}, r"where, entry 2 \('a = b'\): it cannot be read"),
        ({"where": ["a < b or b < a"]}, "a condition is one comparison"),
        ({"where": ["p.size > 1"]}, "no Pays attribute 'size'; it has amount, count, date, memo"),
        ({"where": ["p.date > 2020"]}, "compares a date with a number"),
        ({"where": ["p.date > '2020-02-30'"]}, "'2020-02-30' is not a date"),
        ({"where": ["p.date + 7 > p.date"]}, r"a date moves by a duration such as days\(7\)"),
        ({"where": ["p.memo < 'x'"]}, "text has no order"),
        ({"where": ["p.memo == s"]}, "different prefixes"),
        ({"where": ["a == 18446744073709551616"]}, "does not fit in 64 bits"),
        ({"where": ["miles(a.lat, a.lon) < 3"]}, "miles takes four numbers"),
        ({"where": ["open('x') == a"]}, "is not a value"),
        ({"where": ["(" * 400]}, "longer than 300 characters"),
    ],
)
def test_an_error_names_its_place(load, change, message):
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        load(change if isinstance(change, str) else GOOD | change)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pattern": "agil"}, "there is no pattern 'agil'"),
        ({"pattern": []}, "give 1 to 64 patterns"),
        ({"pattern": ["agile", "agile"]}, "two patterns are named 'agile'"),
        ({"rate": 5}, "only to a stream"),
        ({"rate": 0, "stream": True}, "rate must be a number from 1"),
        ({"rate": float("nan"), "stream": True}, "rate must be a number from 1"),
        ({"config": MachineConfig(threads_per_lane=8)}, "match needs 20 threads a lane"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        match("agile:7", **options)


def test_the_plan_starts_from_the_selective_edge(load):
    records = knows([(999, 0), *((i, j) for i in range(30) for j in range(30))])
    pattern = load(chain(["a", "b", "c", "d", "e"], ["e"]) | {"where": ["a == 999"]})
    tree = planner.plan(pattern, records)
    assert [[each.name for each in join.variables] for join in joins(tree)] in (
        [["e"], ["d"], ["c"]],
    )
    assert tree.pairs < 2000


def test_a_cycle_is_not_opened_at_a_hub(load):
    """All three corners have about as many distinct values, but half of the paths meet at one b."""
    records = [{"type": "Knows", "from": i, "to": i % 2 * i} for i in range(200)]
    records += [{"type": "Pays", "from": i % 2 * i, "to": i} for i in range(200)]
    records += [{"type": "Pays", "from": 1000 + i, "shop": f"s{i}"} for i in range(200)]
    edges = ["a Knows b", "b Pays c", "c Knows a"]
    pattern = load(chain("abc", list("abc")) | {"edges": edges})
    first = list(joins(planner.plan(pattern, words_of(records))))[-1]
    left, right = (set(side.variables) for side in first.source)
    assert [each.name for each in left & right] != ["b"]


def test_a_long_cycle_has_a_plan_and_a_wide_one_is_refused(load):
    names = [f"v{i}" for i in range(20)]
    records = knows([(1, 2)])
    tree = planner.plan(load(chain([*names, "v0"], ["v0"])), records)
    assert max(len(join.variables) for join in joins(tree)) <= 3
    wide = chain(names[:12], ["v0"]) | {"where": [f"distinct({', '.join(names[:12])})"]}
    with pytest.raises(InputError, match="more than 7 values at once"):
        planner.plan(load(wide), records)


def test_a_plan_beyond_the_scratchpad_is_refused(load):
    pattern = load(GOOD | {"where": [f"p.amount * {i} + p.count != 1" for i in range(250)]})
    tree = planner.plan(pattern, knows([(1, 2)])), list(pattern.report.values())
    header = Path(encoding.__file__).with_name("plan.udwh")
    program = updown.compile(header, defines={"PLAN_WORDS": 2048, "AT_OWNERS": 1})
    with pytest.raises(InputError, match="outgrows its 16 KiB"):
        encoding.encode(program, [tree, tree], len(SCHEMA.record_types))


def test_the_hosts_matcher_agrees_with_brute_force(load, monkeypatch):
    monkeypatch.setattr(check, "_PAIRS_AT_ONCE", 16)
    random = Random(9)
    records = cases.random_records(random, 30)
    rows = rows_of(records)
    for _ in range(60):
        pattern = cases.random_pattern(random)
        firsts = check._solve(load(pattern), rows).records
        assert sorted(firsts) == sorted(cases.brute_force(pattern, records).values()), pattern
