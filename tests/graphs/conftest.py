import numpy as np
import pytest

from updown.graphs import Graph, read_graph


class Reader:
    """Reads content as a file, and keeps the notes."""

    def __init__(self, folder):
        self.folder, self.notes = folder, []

    def put(self, content, name="graph.txt"):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def __call__(self, content, name="graph.txt", **options):
        self.notes = []
        return read_graph(self.put(content, name), on_note=self.notes.append, **options)

    def edges(self, content, name="graph.txt", **options):
        return [tuple(edge) for edge in self(content, name, **options).to_edges().tolist()]

    def noted(self, words):
        return any(words in note for note in self.notes)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


@pytest.fixture
def contents():
    """Everything about a graph, in a form that == compares."""
    return lambda graph: (graph.directed, graph.labels.tolist(), graph.to_edges().tolist())


@pytest.fixture
def random_graph():
    """A small graph for a seed, with dense, sparse, negative, huge or awkward text labels."""

    def make(seed):
        random = np.random.default_rng(seed)
        size = int(random.integers(2, 40))
        words = ["Zoë", "a b", "x,y", 'q"q', "#tag", "%", "l\nf", "t\tb", "日本", "s;c", "source"]
        labels = [
            list(range(size)),
            random.integers(1 << 62, size=size).tolist(),
            list(range(-size // 2, size)),
            [10**25 + step for step in range(size)],
            words + [f"v{step}" for step in range(size)],
        ][seed % 5]
        pairs = random.integers(len(labels), size=(int(random.integers(8, 90)), 2))
        edges = [(labels[source], labels[target]) for source, target in pairs]
        return Graph.from_edges(edges, directed=bool(seed // 5 % 2))

    return make
