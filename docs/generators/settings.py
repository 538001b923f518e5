"""Writes settings.md from the fields of MachineConfig, the presets and the DRAM standards."""

from generators.markdown import code, heading, opening, paragraph, table
from generators.sources import field_docstrings
from updown.machine.config import PRESETS, SETTINGS, MachineConfig
from updown.machine.dram_standards import FIGURES, MODELS, Assumed

INTRODUCTION = """\
A setting is one property of the simulated machine. Change one with `--set KEY=VALUE`, in a machine
file, or with a `MachineConfig` in Python; [The machine](machine.md#settings) shows each way. The
defaults are those of the preset `updown`.
"""
STANDARDS = """\
These are the values of the settings that are left at `standard`, for each `dram_model` with banks.
A value that is marked as assumed has no source.
[The detailed machine](detailed.md#dram-with-banks) gives the sources of the others."""

# By the first setting of each: its title, and the page that explains it.
GROUPS = {
    "threads_per_lane": ("Threads, bandwidths and latencies", "[Timing](machine.md#timing)"),
    "split_transactions": (
        "Mechanisms of a lane",
        "[Lanes without a mechanism](studies.md#lanes-without-a-mechanism)",
    ),
    "topology": ("The network", "[PolarStar](studies.md#polarstar)"),
    "lanes_per_accelerator": ("Shape, clock and host", "[Shape](machine.md#shape)"),
    "event_queue_messages": ("Finite queues", "[Finite queues](detailed.md#finite-queues)"),
    "dram_model": ("DRAM with banks", "[DRAM with banks](detailed.md#dram-with-banks)"),
}


def page() -> str:
    text = opening("Settings", "src/updown/machine/config.py", INTRODUCTION)
    meanings, keys = field_docstrings(MachineConfig), list(SETTINGS)
    starts = [*map(keys.index, GROUPS), len(keys)]
    for index, (title, link) in enumerate(GROUPS.values()):
        rows = [_row(key, meanings[key]) for key in keys[starts[index] : starts[index + 1]]]
        text += heading(title) + paragraph(f"See {link} for the model.")
        text += table(["Setting", "Default", "Allowed values", "Meaning"], rows)
    rows = [[code(key), *map(_figure, figures)] for key, figures in FIGURES.items()]
    text += heading("DRAM standards") + paragraph(STANDARDS)
    text += table(["Setting", *map(code, MODELS)], rows)
    rows = [[code(name), _differences(preset)] for name, preset in PRESETS.items()]
    return text + heading("Presets") + table(["Preset", "Changes from the defaults"], rows)


def _row(key: str, meaning: str) -> list[str]:
    declared = SETTINGS[key]
    allowed = declared._expected() + f", or `{declared.none_word}`" * bool(declared.none_word)
    for other, value in declared.needs.items():
        choices = value if isinstance(value, tuple) else (value,)
        spelt = " or ".join(code(_spell(other, each)) for each in choices)
        meaning += f" It applies only if `{other}` is {spelt}." * (key not in FIGURES)
    return [code(key), code(_spell(key, getattr(MachineConfig(), key))), allowed, meaning]


def _spell(key: str, value: object) -> str:
    """As `--set` takes it."""
    return str(SETTINGS[key].none_word if value is None else value).lower()


def _figure(figure: float | Assumed) -> str:
    if isinstance(figure, Assumed):
        return f"{_figure(figure.value)} (assumed)"
    return str(figure).lower()


def _differences(preset: MachineConfig) -> str:
    defaults = vars(MachineConfig())
    changed = {key: each for key, each in vars(preset).items() if each != defaults[key]}
    return ", ".join(f"`{key}={_spell(key, each)}`" for key, each in changed.items()) or "None"
