"""A picture in millimetres from its top left corner: marks as SVG, and labels for Typst to set as text."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike

from windatlas.publish.style import INK

MUTED = "#5b6770"
RULE = "#d9dee3"
WHITE = "#ffffff"

Anchor = Literal["left", "center", "right"]
Symbol = Literal["circle", "triangle", "diamond", "square"]
_CORNERS = {
    "triangle": ((0, -1.3), (1.2, 0.85), (-1.2, 0.85)),
    "diamond": ((0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)),
    "square": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
}


@dataclass
class Drawing:
    """Marks are cut at the edges. Labels are not, so that a map's degrees can stand outside its frame."""

    width: float
    height: float
    image: str | None = None
    """The file of a picture that lies under the marks."""
    marks: list[str] = field(default_factory=list)
    labels: list[dict[str, Any]] = field(default_factory=list)

    def lines(self, lines: Iterable[ArrayLike], colour: str, width: float, dash: str = "none") -> None:
        """Open lines, each given as rows of x and y. Colours may be ``#rrggbbaa``."""
        self._path("".join(_outline(line) for line in lines), "none", colour, width, dash)

    def areas(self, rings: Iterable[ArrayLike], fill: str, edge: str = "none", width: float = 0.15) -> None:
        """Closed rings; one within another is a hole."""
        self._path("".join(f"{_outline(ring)}Z" for ring in rings), fill, edge, width)

    def box(self, x: float, y: float, width: float, height: float, fill: str, edge: str = "none") -> None:
        """A rectangle from its top left corner."""
        self.areas([[(x, y), (x + width, y), (x + width, y + height), (x, y + height)]], fill, edge)

    def points(
        self, points: ArrayLike, radius: float, fill: str, edge: str = WHITE, symbol: Symbol = "circle"
    ) -> None:
        """A symbol at each row of x and y."""
        for x, y in np.reshape(points, (-1, 2)):
            if symbol == "circle":
                paint = f'fill="{fill}" stroke="{edge}" stroke-width="{radius / 4:.2f}"'
                self.marks.append(f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{radius:.2f}" {paint}/>')
            else:
                self.areas([np.multiply(_CORNERS[symbol], radius) + np.array([x, y])], fill, edge, radius / 4)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size_pt: float = 7,
        anchor: Anchor = "center",
        *,
        colour: str = INK,
        angle_deg: float = 0,
        bold: bool = False,
        halo: bool = False,
    ) -> None:
        """One line, centred on ``y`` and turned clockwise about its anchor."""
        if not text:
            return
        place = {"x": float(x), "y": float(y), "anchor": anchor, "angle": float(angle_deg)}
        self.labels.append(
            place | {"text": text, "size": size_pt, "colour": colour, "bold": bold, "halo": halo}
        )

    def data(self) -> dict[str, Any]:
        """The drawing as ``atlas.typ`` reads it."""
        size = f'width="{self.width}mm" height="{self.height}mm" viewBox="0 0 {self.width} {self.height}"'
        style = 'fill-rule="evenodd" stroke-linejoin="round"'
        svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><g {style}>{"".join(self.marks)}</g></svg>'
        return {
            "width": self.width,
            "height": self.height,
            "image": self.image,
            "svg": svg,
            "labels": self.labels,
        }

    def _path(self, outline: str, fill: str, edge: str, width: float, dash: str = "none") -> None:
        if outline:
            paint = f'fill="{fill}" stroke="{edge}" stroke-width="{width:.2f}" stroke-dasharray="{dash}"'
            self.marks.append(f'<path d="{outline}" {paint}/>')


def strands(geometry: Any) -> list[np.ndarray]:
    """The points of every line and ring of some geometries."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    lines = parts[np.isin(shapely.get_type_id(parts), (1, 2))]
    return [shapely.get_coordinates(one) for one in (*lines, *shapely.get_rings(parts)) if not one.is_empty]


def _outline(points: ArrayLike) -> str:
    return "M" + " ".join(f"{value:.2f}" for value in np.ravel(points).tolist())
