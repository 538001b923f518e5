"""What `run` and `exec` share: the options of one simulation."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from updown.cli import outputs
from updown.cli.checkpoint_options import Saving
from updown.cli.debug_options import Debugging
from updown.cli.machine_options import Host, Shape
from updown.cli.profile_options import Profiling


@dataclass(frozen=True)
class Simulation:
    shape: Shape
    host: Host
    debugging: Debugging
    profiling: Profiling
    saving: Saving

    def resolve(
        self, inputs: Iterable[str | Path], option: str, output: Path | None
    ) -> dict[str, Any]:
        """The keywords of a run, once they and the names of all its files have been checked."""
        lanes, config = self.shape.resolve()
        options: dict[str, Any] = {"lanes": lanes, "config": config, **self.host.resolve()}
        options |= self.debugging.resolve() | self.profiling.resolve(lanes)
        options |= self.saving.resolve(output, self.profiling)
        named = [*inputs, Path(self.shape.preset), self.saving.checkpoint, self.saving.resume]
        outputs.check_outputs(named, {option: output, **self.profiling.outputs})
        return options
