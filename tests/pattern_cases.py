"""Random records and patterns, and a matcher that tries every assignment of edges."""

import json
import math
import re
from datetime import datetime, timedelta
from itertools import combinations
from types import SimpleNamespace

SCHEMA = """
[file]
columns = ["type", "from", "to", "shop", "amount", "count", "date", "memo", "lat", "lon"]
type_column = "type"

[vertices.Account]
id = "from"
attributes = { count = "integer", lat = "decimal", lon = "decimal" }

[vertices.Shop]
id = "shop"
id_kind = "text"
prefix = "shop:"

[edges.Pays]
source = "from"
source_type = "Account"
target = ["to", "shop"]
target_type = ["Account", "Shop"]
attributes = { amount = "decimal", count = "integer", date = "date", memo = "text" }

[edges.Knows]
source = "from"
source_type = "Account"
target = "to"
target_type = "Account"
"""
COLUMNS = ["type", "from", "to", "shop", "amount", "count", "date", "memo", "lat", "lon"]
ACCOUNTS = [0, 1, 2, 77, 2**63, 2**64 - 1]
SHOPS = ["bakery", "café"]
DAYS = [datetime(1969, 12, 30) + timedelta(days) for days in range(5)]


def csv_text(records):
    return "".join(",".join(str(each.get(name, "")) for name in COLUMNS) + "\n" for each in records)


def random_records(random, count):
    """Some attributes are empty, and some accounts are declared late, twice or never."""

    def some(**attributes):
        return {name: value for name, value in attributes.items() if random.random() < 0.9}

    records = []
    for _ in range(count):
        kind = random.choices(["Account", "Shop", "Knows", "Pays"], [3, 1, 4, 9])[0]
        record = {"type": kind, "from": random.choice(ACCOUNTS)}
        if kind == "Account":
            place = {"lat": random.randint(-899, 899) / 10, "lon": random.randint(-1800, 3600) / 10}
            record |= some(count=random.randint(-2, 2), **place)
        elif kind == "Shop" or (kind == "Pays" and random.random() < 0.2):
            record["shop"] = random.choice(SHOPS)
        else:
            record["to"] = random.choice(ACCOUNTS)
        if kind == "Pays":
            record |= some(
                amount=random.randint(-2, 6) / 2,
                count=random.randint(-2, 2),
                date=random.choice(DAYS),
                memo=random.choice(["rent", "gift"]),
            )
        records.append(record)
    return records


def random_pattern(random):
    accounts = list("abcd"[: random.randint(1, 4)])
    vertices = dict.fromkeys(accounts, "Account")
    edges, payments = [], []
    for number in range(random.choice([0, 1, 2, 2, 3, 3, 4])):
        kind, target = random.choice(["Pays", "Pays", "Knows"]), random.choice([*accounts, "s", 1])
        if target == 1:
            kind = "Knows"
        elif target == "s":
            kind, vertices["s"] = "Pays", "Shop"
        edges.append(f"e{number}: {accounts[number % len(accounts)]} {kind} {target}")
        payments += [f"e{number}"] * (kind == "Pays")

    def condition():
        x, y = random.choices(accounts, k=2)
        sign = random.choice(["<", "<=", ">", ">=", "==", "!="])
        forms = [
            f"{x} {sign} {y}",
            f"{x} {sign} {random.choice(ACCOUNTS)}",
            f"{x}.count {sign} {y}.count - 1",
            f"miles({x}.lat, {x}.lon, {y}.lat, {y}.lon) > 5000",
            f"miles({x}.lat, {x}.lon, 10, -20.5) <= 7000",
            *[f"distinct({', '.join(accounts)})"] * (len(accounts) > 1),
            *["s == 'café'"] * ("s" in vertices),
        ]
        if payments:
            p, q = random.choices(payments, k=2)
            forms += [
                f"{p}.date {sign} {q}.date",
                f"{p}.date - days(2) < {q}.date <= '1970-01-01'",
                f"{p}.date - {q}.date {sign} hours(24)",
                f"{p}.amount {sign} {q}.amount",
                f"{p}.amount * -1 {sign} 0.5 * ({q}.count + {x}.count * 2) - {q}.amount",
                f"{p}.count {sign} {q}.amount",
                f"{p}.count == {x}.count",
                f"{p}.memo == {q}.memo != 'rent'",
            ]
        return random.choice(forms)

    values = [*vertices, *(f"{p}.{name}" for p in payments for name in ("amount", "date", "memo"))]
    report = random.sample(values, min(len(values), random.randint(1, 3)))
    where = [condition() for _ in range(random.randint(0, 2))]
    return {"report": report, "edges": edges, "where": where, "vertices": vertices}


def toml_text(pattern):
    lists = [f"{key} = {json.dumps(each)}" for key, each in pattern.items() if key != "vertices"]
    vertices = [f'{name} = "{kind}"' for name, kind in pattern["vertices"].items()]
    return "\n".join([*lists, "[vertices]", *vertices, ""])


def miles(*degrees):
    north, east, other_north, other_east = map(math.radians, degrees)
    cosine = math.sin(north) * math.sin(other_north)
    cosine += math.cos(north) * math.cos(other_north) * math.cos(east - other_east)
    return 3958.7613 * math.acos(max(-1, min(1, cosine)))


FUNCTIONS = {
    "miles": miles,
    "days": timedelta,
    "hours": lambda hours: timedelta(hours=hours),
    "distinct": lambda *values: all(a != b for a, b in combinations(values, 2)),
    "date": datetime.fromisoformat,
}


def brute_force(pattern, records):
    """Each reported tuple, and the fewest leading records that hold it. Python runs `where`."""
    text = f"[{', '.join(pattern['report'])}], [{', '.join(pattern['where'])}]"
    read = set(re.findall(r"\b([a-z]\d?)\.[a-z]", text))
    text = re.sub(r"\b([a-z]\d?)\.(?=[a-z])", r"\1_record.", text)
    code = compile(re.sub(r"'\d{4}-[\d-]+'", r"date(\g<0>)", text), "pattern", "eval")

    edges = [line.replace(":", "").split() for line in pattern["edges"]]
    linked = {end for _, source, _, target in edges for end in (source, target)}
    declared = {}
    for number, record in enumerate(records, 1):
        key = record["type"], record.get("shop", record["from"])
        declared.setdefault(key, (number, record))
    # Each choice is a record's number, the name that it goes by, and the vertices that it fixes.
    levels = [
        [
            (
                number,
                name,
                record,
                [(source, record["from"]), (target, record.get("to", record.get("shop")))],
            )
            for number, record in enumerate(records, 1)
            if record["type"] == kind and ("shop" in record) == (target == "s")
        ]
        for name, source, kind, target in edges
    ]
    levels += [
        [
            (n, name, record, [(name, key[1])])
            for key, (n, record) in declared.items()
            if key[0] == kind
        ]
        for name, kind in pattern["vertices"].items()
        if name in read or name not in linked
    ]
    found = {}

    def search(depth, names, latest):
        if depth == len(levels):
            try:
                row, conditions = eval(code, FUNCTIONS, names)
            except AttributeError:  # An empty attribute.
                return
            if all(conditions):
                row = tuple(each.isoformat() if each in DAYS else each for each in row)
                found[row] = min(latest, found.get(row, latest))
            return
        for number, name, record, ends in levels[depth]:
            more = {**names, f"{name}_record": SimpleNamespace(**record)}
            if all(more.setdefault(end, value) == value for end, value in ends):
                search(depth + 1, more, max(latest, number))

    search(0, {"1": 1}, 0)
    return found
