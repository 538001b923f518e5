"""What `reproduce` gives."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from updown.studies.papers.claims import Row

JSON_FORMAT = 1


@dataclass(frozen=True)
class Outcome:
    """One study's rows. If it failed, they are those that it had finished."""

    name: str
    title: str
    paper: str
    rows: tuple[Row, ...]
    error: str | None
    host_seconds: float


@dataclass(frozen=True)
class Reproduction:
    quick: bool
    with_graphs: bool
    studies: tuple[Outcome, ...]
    long: int | None = None

    @property
    def rows(self) -> list[Row]:
        return [row for study in self.studies for row in study.rows]

    @property
    def verdicts(self) -> dict[str, int]:
        """The number of rows with each verdict."""
        return dict(sorted(Counter[str](row.verdict for row in self.rows).items()))

    @property
    def failed(self) -> list[str]:
        return [study.name for study in self.studies if study.error is not None]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "format": JSON_FORMAT,
            "quick": self.quick,
            "long": self.long,
            "verdicts": self.verdicts,
            "studies": [
                {**vars(study), "rows": [row.to_dict() for row in study.rows]}
                for study in self.studies
            ],
        }
