"""What `updown --help` says. It needs no Typer, whose start would take most of the time."""

from updown.version import VERSION

SUMMARIES = {
    "run": "Run an application, and check its answer.",
    "sweep": "Run an application on several machines, and compare them.",
    "project": "Predict a run that is too large to simulate.",
    "suite": "Run the kernels of GAP or Graphalytics.",
    "compare": "Show what changed between two runs.",
    "exec": "Run a program of your own.",
    "compile": "Compile and link programs, or disassemble a .bin.",
    "graph": "Look at, convert and generate graphs.",
    "machine": "Show a machine's settings, peak rates, area and power.",
    "replay": "Drive one stack of DRAM from a trace of requests.",
    "reproduce": "Set the papers' figures beside ours.",
}
_OPTIONS = {
    "--version": "Show the version.",
    "--install-completion": "Install completion for the current shell.",
    "--show-completion": "Print that completion script instead.",
    "-h, --help": "Show this help. After a command, show that command's.",
}


def version() -> str:
    return f"updown {VERSION}"


def help_text() -> str:
    return "\n\n".join(
        [
            "Usage: updown COMMAND [ARGS]...",
            "Simulate the UpDown graph supercomputer."
            " Try: updown run triangles graph500:13 --nodes 4",
            _section("Commands", SUMMARIES),
            _section("Options", _OPTIONS),
        ]
    )


def _section(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join([f"{title}:", *(f"  {name:<{width}}  {rows[name]}" for name in rows)])
