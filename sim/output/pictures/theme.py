"""Living with the user's matplotlib settings: their colours, and a LaTeX that may not work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Text

from sim.basics.errors import InputError, warn

Drawn = TypeVar("Drawn")

# What the pictures rely on, and some styles take away.
_NEEDED: dict[Any, Any] = {"text.parse_math": True, "lines.markeredgewidth": 1.0, "legend.numpoints": 1}
_OUTSIDE_THE_AXES = "axes.titlecolor", "axes.labelcolor", "xtick.color", "ytick.color"


@contextmanager
def themed(axes: Axes | None = None) -> Iterator[None]:
    """The settings under which a picture is made. The user's `axes` may have another background than their settings."""
    settings = dict(_NEEDED)
    if axes is not None:
        outside = _background(axes.figure.get_facecolor())
        inside = settings["axes.facecolor"] = _background(axes.get_facecolor(), outside)
        if _is_dark(inside) == _is_dark(matplotlib.rcParams["text.color"]):
            settings |= {"text.color": _ink_on(inside), "legend.facecolor": inside, "legend.labelcolor": None}
            settings |= dict.fromkeys(_OUTSIDE_THE_AXES, _ink_on(outside))
    with matplotlib.rc_context(settings):
        yield


def grey(lightness: float) -> str:
    """As on white paper, where 0 is the ink and 1 the paper. On a dark background the ink is white."""
    paper = to_rgb(_paper())
    # Faint lines need more ink on a dark background.
    ink, share = (1, lightness**2) if _is_dark(paper) else (0, lightness)
    red, green, blue = (share * part + (1 - share) * ink for part in paper)
    return to_hex((red, green, blue))


def despite_latex(figure: Figure, draw: Callable[[], Drawn], *, is_ours: bool) -> Drawn:
    """If LaTeX is missing or fails, a figure of ours is drawn without it."""
    try:
        return draw()
    except (RuntimeError, OSError) as error:
        if not any(text.get_usetex() for text in figure.findobj(Text)):
            raise
        cause = "your matplotlib settings ask for LaTeX (text.usetex), which is missing or fails here"
        if not is_ours:
            raise InputError(f"cannot draw the picture: {cause}; install it, or turn that off") from error
    for text in figure.findobj(Text):
        text.set_usetex(False)
    with matplotlib.rc_context({"text.usetex": False}):
        drawn = draw()
    warn(f"the picture was drawn without LaTeX: {cause}")
    return drawn


def _paper() -> str:
    return _background(matplotlib.rcParams["axes.facecolor"], matplotlib.rcParams["figure.facecolor"])


def _background(*colours: Any) -> str:
    """The first that is not transparent."""
    return next((to_hex(colour) for colour in colours if to_rgba(colour)[3] > 0.5), "white")


def _ink_on(paper: str) -> str:
    return "white" if _is_dark(paper) else "black"


def _is_dark(colour: Any) -> bool:
    red, green, blue = to_rgb(colour)
    return 0.299 * red + 0.587 * green + 0.114 * blue < 0.5
