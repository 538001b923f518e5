"""The options that save and resume a run."""

import math
import os
import shlex
import signal
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from updown.cli.groups import panel
from updown.cli.profile_options import Profiling
from updown.errors import InputError
from updown.studies.extra import is_chart_file

_option = panel("Checkpoints")


@dataclass(frozen=True)
class Saving:
    checkpoint: Annotated[
        Path | None, _option("--checkpoint", "FILE", "Save here, at an interval and on SIGTERM.")
    ] = None
    checkpoint_every: Annotated[
        float | None, _option("--checkpoint-every", "SECONDS", "The interval; 600 by default.")
    ] = None
    resume: Annotated[
        Path | None, _option("--resume", "FILE", "Continue the same command from this file.")
    ] = None

    def resolve(self, out: Path | None, profiling: Profiling) -> dict[str, Any]:
        """Check the options at once, before any large input is read."""
        from updown.machine.checkpoints import check_options, holds_profile

        checkpoint, every, resume = self.checkpoint, self.checkpoint_every, self.resume
        if every is not None and checkpoint is None:
            raise typer.BadParameter("add --checkpoint FILE", param_hint="--checkpoint-every")
        if every is not None and not 0 <= every <= math.inf:
            raise typer.BadParameter("give zero or more seconds", param_hint="--checkpoint-every")
        if out and os.path.realpath(out) in map(
            os.path.realpath, filter(None, [checkpoint, resume])
        ):
            raise typer.BadParameter(f"{out} is the checkpoint", param_hint="--out")
        check_options(checkpoint, every, resume)
        if checkpoint:
            stale = None if resume == checkpoint else _stamp(checkpoint)
            signal.signal(signal.SIGTERM, lambda number, _: _stop(number, checkpoint, stale))
        options: dict[str, Any] = asdict(self)
        if resume and not (profiling.is_shown or holds_profile(resume)):
            if is_chart_file(profiling.report):
                raise InputError(
                    f"cannot write {profiling.report}: there will be no charts, since {resume}"
                    " was saved without a profile"
                )
            options["profile"] = None  # A report goes without its charts.
        return options


def _stamp(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _stop(number: int, checkpoint: Path, stale: int | None) -> None:
    saved = _stamp(checkpoint) not in (None, stale)
    advice = f"; continue with --resume {shlex.quote(str(checkpoint))}"
    print(f"note: stopped by SIGTERM{advice if saved else ''}", file=sys.stderr)
    sys.exit(128 + number)
