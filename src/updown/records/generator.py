"""`agile:N`: 2^N seeded records in the mix of the AGILE samples, with the pattern planted."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.graphs import seeded

PLANTED_PERSON = 1_000_000_000_000_000_001

_SCALES = range(7, 24)
_COLUMNS = ("person1", "person2", "forum", "event", "publication", "topic", "date", "lat", "lon")
# Records in 10,000, as in the largest sample. HasTopic takes the rest.
_SHARES = {
    "Person": 2790,
    "ForumEvent": 855,
    "Forum": 8,
    "Publication": 49,
    "Topic": 1020,
    "Sale": 579,
    "Author": 1764,
    "Includes": 747,
    "HasOrg": 203,
}
_PLACES = {60: ("40.67", "-73.94"), 2030894: ("40.85", "-73.84")}
_PRODUCTS = (2869238, 271997, 185785, 11650)
_SUBJECTS = (43035, 44311, 69871376, 1049632, 127197, 179057, 771572)
_FIRST_TOPIC = 100_000_000
_DAYS = [date(2017, 1, 1) + timedelta(days) for days in range(1000)]
_DATES = np.array([f"{day.month}/{day.day}/{day.year}" for day in _DAYS])

_Array = NDArray[Any]


def scale_of(source: object) -> int | None:
    return seeded.scale_of(source, "agile", "2^N records", _SCALES)


def generate(source: str, seed: int = 1) -> bytes:
    """As in the samples, the vertices come first."""
    scale = scale_of(source)
    assert scale
    draws = _Draws(seed)
    vertices, edges = _planted()
    more_vertices, more_edges = _background(2**scale - len(vertices) - len(edges), draws)
    parts = vertices + more_vertices, edges + more_edges
    return "".join(part[i] for part in parts for i in draws.order(len(part)).tolist()).encode()


class _Draws:
    """Unlike a Generator's methods, the raw stream is the same in every version of NumPy."""

    def __init__(self, seed: int) -> None:
        self.stream = np.random.PCG64(seed)

    def words(self, count: int) -> _Array:
        return self.stream.random_raw(count)

    def order(self, count: int) -> _Array:
        return np.argsort(self.words(count))

    def ids(self, count: int) -> _Array:
        return self.words(count) >> np.uint64(3)

    def fractions(self, count: int) -> _Array:
        return seeded.fractions(self.stream, count)

    def evenly(self, choices: _Array, count: int) -> _Array:
        return np.asarray(choices[(self.fractions(count) * len(choices)).astype(int)])

    def skewed(self, choices: _Array, count: int, flat: int = 8) -> _Array:
        """The choice of rank r comes in proportion to 1 / (r + flat)."""
        totals = np.cumsum(1 / (np.arange(len(choices)) + flat))
        return np.asarray(choices[np.searchsorted(totals, self.fractions(count) * totals[-1])])


def _lines(kind: str, **columns: Iterable[object]) -> list[str]:
    places = [f"{{{list(columns).index(name)}}}" if name in columns else "" for name in _COLUMNS]
    listed = (each.tolist() if isinstance(each, np.ndarray) else each for each in columns.values())
    return list(map((",".join([kind, *places]) + "\n").format, *listed))


def _background(total: int, draws: _Draws) -> tuple[list[str], list[str]]:
    count = {kind: max(1, total * share // 10_000) for kind, share in _SHARES.items()}
    persons, events, forums, papers = (
        draws.ids(count[kind]) for kind in ("Person", "ForumEvent", "Forum", "Publication")
    )
    homes = draws.skewed(forums, len(events))
    fresh = _FIRST_TOPIC + np.arange(count["Topic"])
    places = fresh[::5]
    lats, lons = (np.round((2 * draws.fractions(len(places)) - 1) * most, 6) for most in (70, 180))
    vertices = [
        *_lines("Person", person1=persons),
        *_lines("ForumEvent", forum=homes, event=events, date=draws.evenly(_DATES, len(events))),
        *_lines("Forum", forum=forums),
        *_lines("Publication", publication=papers, date=draws.evenly(_DATES, len(papers))),
        *_lines("Topic", topic=places, lat=lats, lon=lons),
        *_lines("Topic", topic=np.setdiff1d(fresh, places)),
    ]

    # The pattern's topics are popular too, so that many parts of it match.
    topics = np.concatenate([fresh[:2], [60], fresh[2:40], _SUBJECTS, _PRODUCTS, fresh[40:]])
    sales, organised, included = count["Sale"], count["HasOrg"], count["Includes"]
    edges = [
        *_lines(
            "Sale",
            person1=draws.skewed(persons, sales, 64),
            person2=draws.evenly(persons, sales),
            topic=draws.skewed(topics, sales),
            date=draws.evenly(_DATES, sales),
        ),
        *_lines("Includes", forum=homes[:included], event=events[:included]),
        *_lines(
            "HasOrg",
            publication=draws.evenly(papers, organised),
            topic=draws.skewed(places, organised),
        ),
    ]
    posts = min(len(events), count["Author"])
    signed = count["Author"] - posts
    edges += _lines("Author", person1=draws.skewed(persons, posts, 64), event=events[:posts])
    edges += _lines(
        "Author", person1=draws.evenly(persons, signed), publication=draws.evenly(papers, signed)
    )
    rest = total - len(vertices) - len(edges)
    tags = {"forum": rest // 100, "publication": rest // 12}
    tags["event"] = rest - sum(tags.values())
    for (column, tagged), owners in zip(tags.items(), (forums, papers, events), strict=True):
        owner = {column: draws.evenly(owners, tagged)}
        edges += _lines("HasTopic", topic=draws.skewed(topics, tagged), **owner)
    return vertices, edges


def _planted() -> tuple[list[str], list[str]]:
    buyer, seller, customer, supplier, first, second, paper, *events = range(
        PLANTED_PERSON, PLANTED_PERSON + 12
    )
    homes = [first, first, second, second, second]
    tags = [(0, 44311), (1, 44311), (3, 69871376), (3, 1049632)]
    tags += [(4, topic) for topic in (127197, 179057, 771572)]
    lats, lons = zip(*_PLACES.values(), strict=True)
    vertices = [
        *_lines("Person", person1=[buyer, seller, customer, supplier]),
        *_lines("Forum", forum=[first, second]),
        *_lines("ForumEvent", forum=homes, event=events, date=_DATES[400:405]),
        *_lines("Publication", publication=[paper], date=_DATES[:1]),
        *_lines("Topic", topic=_PLACES, lat=lats, lon=lons),
        *_lines("Topic", topic=_PRODUCTS + _SUBJECTS),
    ]
    edges = [
        *_lines(
            "Sale",
            person1=[seller, seller, seller, supplier, seller],
            person2=[buyer] * 4 + [customer],
            topic=[*_PRODUCTS, 185785],
            date=_DATES[600:605],
        ),
        *_lines("Author", person1=[supplier], publication=[paper]),
        *_lines("Author", person1=[buyer] * 3, event=events[:3]),
        *_lines("Includes", forum=homes, event=events),
        *_lines("HasTopic", forum=[first], topic=[60]),
        *_lines("HasTopic", publication=[paper], topic=[43035]),
        *_lines("HasTopic", event=[events[i] for i, _ in tags], topic=[tag for _, tag in tags]),
        *_lines("HasOrg", publication=[paper], topic=[2030894]),
    ]
    return vertices, edges
