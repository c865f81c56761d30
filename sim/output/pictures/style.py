"""What all pictures share."""

import io
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from sim.basics.files import write_file

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
ROLE_MARKERS = {"source": "s", "cooperator": "s", "relay": "o", "destination": "D"}
LINES = tuple(zip((BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black", "0.55", "#8C510A"), "osD^PXh<>", strict=True))
"""A colour and a marker for each curve."""


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def decibels(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f} dB".replace("-", "−")


def png_of(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
    return picture.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=200)
    write_file(path, picture.getvalue())
