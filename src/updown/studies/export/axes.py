"""An axis of a figure: its title, range and ticks."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes

from updown.observe.registry import show
from updown.studies import charts
from updown.studies.export.lettering import Lettering

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_STEPS = 6


def _plain(value: float) -> str:
    return f"{value:,.12g}"


def _power(value: float) -> str:
    exponent = math.floor(math.log10(value) + 1e-9)
    factor = f"{value / 10.0**exponent:.3g}"
    times = "" if factor == "1" else f"{factor}\N{MULTIPLICATION SIGN}"
    return f"{times}10{str(exponent).translate(_RAISED)}"


def tick_formatter(declared: Mapping[str, Any]) -> ticker.Formatter:
    """Matplotlib's own would write mathtext, which is turned off."""
    forms: dict[str | None, Callable[[float], str]] = {
        None: _power if declared.get("exponentformat") == "power" else _plain,
        ",": _plain,
        "d": lambda value: f"{value:.0f}",
        ".0%": lambda value: f"{value:.0%}",
        ".3~p": lambda value: f"{100 * value:.3g}%",
        ".3~s": lambda value: show(value, declared.get("ticksuffix", "")),
    }
    form = forms[declared.get("tickformat")]
    return ticker.FuncFormatter(lambda value, _: form(value))


def finish_axis(panel: Axes, name: str, declared: Mapping[str, Any], letter: Lettering) -> None:
    """`name` is x or y. The panel's marks must be drawn, since they decide an automatic range."""
    axis = getattr(panel, f"{name}axis")
    low, high = _range(declared, *axis.get_view_interval())
    axis.set_label_text(letter(declared["title"]["text"]))
    axis.set_major_locator(_locator(declared, low, high))
    axis.set_minor_locator(ticker.NullLocator())
    if "ticktext" in declared:
        axis.set_major_formatter(ticker.FixedFormatter(list(map(letter, declared["ticktext"]))))
    else:
        axis.set_major_formatter(tick_formatter(declared))
    if declared.get("showgrid", True):
        axis.grid(color=charts.RULE)
    ends = (high, low) if declared.get("autorange") == "reversed" else (low, high)
    getattr(panel, f"set_{name}lim")(ends)


def _range(declared: Mapping[str, Any], low: float, high: float) -> tuple[float, float]:
    is_log = declared.get("type") == "log"
    if "range" in declared:
        low, high = declared["range"]
        return (10**low, 10**high) if is_log else (low, high)
    if is_log and "tickvals" not in declared:  # Whole decades, so that it has two ticks at least.
        return 10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high))
    return (0 if "rangemode" in declared else low), high


def _locator(declared: Mapping[str, Any], low: float, high: float) -> ticker.Locator:
    if "tickvals" in declared:
        return ticker.FixedLocator(declared["tickvals"])
    if declared.get("type") == "log":
        return ticker.LogLocator()
    if "dtick" in declared:
        return ticker.MultipleLocator(declared["dtick"])
    # Long numbers need more room between them.
    steps = _MOST_STEPS if max(-low, high) < 1e8 else _MOST_STEPS // 2
    return ticker.MaxNLocator(steps, steps=[1, 2, 5, 10], integer=declared.get("tickformat") == ",")
