"""The head and the pictures of a self-contained page."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from svocert._present.text.markup import Html, tag

GENERATOR = '<!doctype html>\n<meta name="generator" content="svocert">'
HEAD = """<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>svocert report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; background: #fff;
  max-width: 50rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin: 0 } h2 { font-size: 1.15rem; margin: 2rem 0 .5rem; border-bottom: 1px solid #d8dee4 }
header { border-left: .4rem solid; padding: .8rem 1.2rem } header p { margin: .4rem 0 0 }
h1, p, li, pre { overflow-wrap: anywhere } ul { padding-left: 1.4rem }
.good { border-color: #1e8449; background: #eaf7ef } .bad { border-color: #c0392b; background: #fcecea }
.open { border-color: #c77c11; background: #fdf4e3 }
table { border-collapse: collapse; font-size: .92rem; display: block; overflow-x: auto }
th, td { text-align: left; vertical-align: top; padding: .3rem 1rem .3rem 0; border-bottom: 1px solid #e6eaee }
img { display: block; width: 100%; max-width: 42rem; margin: .6rem 0 }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(15rem, 45%), 1fr)); gap: 0 1rem }
.panels img { max-width: 20rem }
pre { white-space: pre-wrap; background: #f4f6f8; padding: .8rem; font-size: .85rem }
</style>"""


_WIDE, _PANEL = 6.0, 3.0
"""The widths of the pictures, in inches. A wider one's text cannot be read on a phone."""
_LEGEND_LETTERS, _LEGEND_KEY = 84, 7
"""About how many letters fit across a wide picture's legend, and how many of them each key takes up."""

Drawing = Callable[[Any], object]


def figure(description: str, drawings: Sequence[Drawing], height: float, one_axis: bool = False) -> Html:
    """Return drawings as one embedded picture, one above the other. With `one_axis` they share the horizontal one."""

    def stacked(picture: Figure) -> None:
        axes = picture.subplots(len(drawings), squeeze=False, sharex=one_axis)
        for draw, ax in zip(drawings, axes.flat, strict=True):
            draw(ax)
            _legend_above(ax)
            if one_axis:
                ax.label_outer()

    return _picture(description, stacked, _WIDE, height * len(drawings))


def panels(description: str, drawings: Sequence[Drawing], height: float) -> Html:
    """Return a small picture of each drawing. They stand side by side as far as the page has room."""

    def panel(draw: Drawing) -> Html:
        return _picture(description, lambda picture: draw(picture.subplots()), _PANEL, height)

    return tag("div", *map(panel, drawings), attributes=' class="panels"')


def _legend_above(ax: Axes) -> None:
    """Move the legend, if there is one, to where it takes none of the width."""
    if legend := ax.get_legend():
        labels = [text.get_text() for text in legend.get_texts()]
        ax.legend(
            filter(None, legend.legend_handles),
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=max(1, _LEGEND_LETTERS // (max(map(len, labels)) + _LEGEND_KEY)),
            fontsize=8.5,
            columnspacing=1.2,
            borderaxespad=0,
            frameon=False,
        )


def _picture(description: str, draw: Callable[[Figure], object], width: float, height: float) -> Html:
    picture, data = Figure(figsize=(width, height), layout="constrained"), io.BytesIO()
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # A name in a script that the font lacks is still shown in the tables.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            draw(picture)
            for ax in picture.axes:
                ax.spines[["top", "right"]].set_visible(False)
            picture.savefig(data, format="png", dpi=160)
    except (OverflowError, ValueError):
        return tag("p", f"{description}: its numbers cannot be drawn.")
    return Html(
        f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}">'
    )
