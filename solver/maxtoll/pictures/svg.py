"""SVG elements. All text and attributes pass through here, and are escaped."""

from collections.abc import Iterable, Sequence
from html import escape

from maxtoll.text import printable

INK, MUTED, FAINT, PAPER = "#1c2733", "#5b6b7b", "#c9d2db", "#ffffff"
BLUE, ORANGE, PALE_ORANGE, GREEN = "#1767b3", "#c2500a", "#efb48a", "#19794a"


def element(tag: str, *children: str, tooltip: object = None, **attributes: object) -> str:
    """An attribute's underscores become hyphens, and one that is None is left out."""
    written = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_value(value)}"'
        for name, value in attributes.items()
        if value is not None
    )
    title = "" if tooltip is None else f"<title>{_value(tooltip)}</title>"
    return f"<{tag}{written}>{title}{''.join(children)}</{tag}>"


def _value(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}".rstrip("0").rstrip(".")
    return escape(printable(str(value)))


def label(
    x: float, y: float, text: object, fill: str = INK, anchor: str = "middle", **attributes: object
) -> str:
    """Text with a halo, which keeps it legible over lines."""
    halo = {"stroke": PAPER, "stroke_width": 4, "stroke_linejoin": "round", "paint_order": "stroke"}
    return element(
        "text", _value(str(text)), x=x, y=y, fill=fill, text_anchor=anchor, **{**halo, **attributes}
    )


def stroke(outline: str, colour: str, width: float = 1.5, **attributes: object) -> str:
    return element("path", d=outline, fill="none", stroke=colour, stroke_width=float(width), **attributes)


def short(name: object, length: int = 12) -> str:
    text = str(name)
    return text if len(text) <= length else text[: length - 1] + "…"


def legend(x: float, y: float, entries: Sequence[tuple[str, str, str | None]]) -> str:
    """A row of (name, colour, dashes)."""
    parts = []
    for name, colour, dashes in entries:
        parts += [
            stroke(f"M{x:.0f} {y - 4:.0f}h20", colour, 3, stroke_dasharray=dashes),
            label(x + 26, y, name, MUTED, "start"),
        ]
        x += 44 + 6.4 * len(name)
    return "".join(parts)


def picture(width: float, height: float, description: str, parts: Iterable[str], *, role: str = "img") -> str:
    return element(
        "svg",
        element("rect", width="100%", height="100%", fill=PAPER),
        *parts,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        height=round(height),
        role=role,
        aria_label=description,
        font_family="system-ui, sans-serif",
        font_size=12,
    )
