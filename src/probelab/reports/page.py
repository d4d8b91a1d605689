"""Self-contained HTML pages. Whatever is put on a page is shown as text, never read as markup."""

import base64
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from probelab.common import FileFormatError
from probelab.reports.style import render

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2rem; border-bottom: 1px solid #ccc; break-after: avoid; }
p, li, td { white-space: pre-line; }
.notice { padding: .6rem 1rem; border-left: .4rem solid #d55e00; background: #fdf0e6;
          font-weight: 600; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; margin: 1rem 0; font-size: .9rem; }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e4e4e4; text-align: left;
         vertical-align: top; }
thead th { border-bottom-color: #1a1a1a; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
td.number { white-space: nowrap; }
figure { margin: 1rem 0; break-inside: avoid; }
img { max-width: 100%; }
figcaption { color: #555; font-size: .9rem; }
pre { background: #f5f5f5; padding: .8rem; white-space: pre-wrap; font-size: .85rem; }
@media print { body { margin: 0; max-width: none; font-size: 10pt; } }
"""
_PIXELS_PER_INCH = 130  # On screen, this makes a figure's lettering as large as the text.
_NUMBER = re.compile(r"[-−+<>≤≥ ]*[\d.,]+(e[-+]?\d+)?( ± [\d.e+-]+)? ?[%×°]?|[-–—]?")


class Page:
    """A page that grows from top to bottom and needs no other file."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [_element("h1", title)]

    def heading(self, text: str, level: int = 2) -> None:
        """Start a section, or with level 3 a part of one."""
        self._parts.append(_element(f"h{level}", text))

    def paragraph(self, text: str) -> None:
        """Add prose. Line breaks are kept."""
        self._parts.append(_element("p", text))

    def notice(self, text: str) -> None:
        """Add something that no reader may miss."""
        self._parts.append(_element("p", text, ' class="notice"'))

    def bullets(self, items: Iterable[str]) -> None:
        """Add a list."""
        self._parts.append(f"<ul>{''.join(_element('li', item) for item in items)}</ul>")

    def preformatted(self, text: str, folded_under: str = "") -> None:
        """Add a command or a file's text, which with `folded_under` is shown on a click."""
        block = _element("pre", text)
        if folded_under:
            block = f"<details>{_element('summary', folded_under)}{block}</details>"
        self._parts.append(block)

    def facts(self, values: Mapping[str, object]) -> None:
        """Add a table of names and values."""
        rows = (f"<tr>{_element('th', k)}{_element('td', v)}</tr>" for k, v in values.items())
        self._parts.append(f"<table>{''.join(rows)}</table>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a table. Cells are shown with `str`, and columns of numbers stand flush right."""
        body = [[str(cell) for cell in row] for row in rows]
        styles = [
            ' class="number"' if all(_NUMBER.fullmatch(row[column]) for row in body) else ""
            for column in range(len(header))
        ]

        def line(tag: str, cells: Sequence[str]) -> str:
            pairs = zip(cells, styles, strict=True)
            return f"<tr>{''.join(_element(tag, cell, style) for cell, style in pairs)}</tr>\n"

        self._parts.append(
            f'<div class="wide"><table><thead>{line("th", header)}</thead>'
            f"<tbody>{''.join(line('td', row) for row in body)}</tbody></table></div>"
        )

    def figure(self, figure: Figure, caption: str) -> None:
        """Add a picture of the figure as it is now."""
        self.picture(render(figure, "png", dpi=200), figure.get_figwidth(), caption)

    def picture(self, png: bytes, width_in: float, caption: str) -> None:
        """Add a figure that is rendered already."""
        picture, width = base64.b64encode(png).decode("ascii"), round(width_in * _PIXELS_PER_INCH)
        self._parts.append(
            f'<figure><img width="{width}" alt="{escape(caption)}" '
            f'src="data:image/png;base64,{picture}">{_element("figcaption", caption)}</figure>'
        )

    def html(self) -> str:
        """Return the whole document."""
        body = "\n".join(self._parts)
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"{_element('title', self._title)}<style>{_STYLE}</style></head>\n"
            f"<body>\n{body}\n</body></html>\n"
        )

    def save(self, path: str | Path) -> None:
        """Write the page, in place of any earlier one."""
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(self.html(), encoding="utf-8", errors="replace")
        except OSError as error:
            raise FileFormatError(f"Cannot write {path}: {error.strerror}.") from None


def _element(tag: str, text: object, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(str(text))}</{tag}>"
