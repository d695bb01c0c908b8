"""A report: sections of words, a table and a plot, in one HTML file."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from assist.profile.atomic_write import write_atomically

BLUE = "#2b6ca3"
ORANGE = "#d9730d"  # It marks what matters most in a plot, such as the target or an alarm.
GREY = "#8a939c"
PALE_GREY = "#e4e8ec"
matplotlib.rcParams.update(
    {
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 11,
        "legend.frameon": False,
        "text.parse_math": False,  # A label with dollar signs must not be read as a formula.
    }
)


@dataclass(frozen=True)
class Section:
    """One headed part of a report. Whatever is left empty is not shown."""

    title: str
    text: str = ""
    table: Sequence[Sequence[object]] = ()  # The first row is the header.
    figure: Figure | None = None


def figure(height: float, width: float = 10.0) -> Figure:
    """An empty plot of this size in inches, which needs no display."""
    return Figure(figsize=(width, height), layout="constrained")


def _data_url(plot: Figure) -> str:
    buffer = io.BytesIO()
    plot.savefig(buffer, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def as_svg(plot: Figure) -> bytes:
    """A file whose words can still be edited, and which is the same each time."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "blinkspeak"}):
        plot.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def write_report(
    path: Path, title: str, sections: Sequence[Section], settings: Mapping[str, object] | None = None
) -> None:
    """Write one HTML file that holds its own style and plots, so that it can be sent on by itself.

    It ends with the version and the `settings`, which must have the "seed" if random numbers were used.
    """
    facts = {"version": version("blinkspeak"), "seed": "none is used", **(settings or {})}
    sections = [
        *sections,
        Section("Version, seed and settings", table=[("Setting", "Value"), *facts.items()]),
    ]
    web = files("blinkspeak_data") / "web"
    template = jinja2.Environment(autoescape=True).from_string((web / "report.html").read_text("utf-8"))
    style = (web / "style.css").read_text("utf-8")
    write_atomically(
        path, template.render(title=title, sections=sections, style=style, data_url=_data_url).encode()
    )
