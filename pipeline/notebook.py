"""HTML for a notebook's output cell. All text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table under its caption, with floats to six digits. It takes the notebook's own style."""

    def line(tag: str, cells: Sequence[object]) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
        left = "" if header else ' style="text-align: left"'
        return "<tr>" + "".join(f"<{tag}{left}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    head = f"<thead>{line('th', header)}</thead>" if header else ""
    body = "".join(line("td", row) for row in rows)
    # The classes keep Jupyter from reading text between dollar signs as a formula.
    table = f"<p><b>{escape(caption)}</b></p><table>{head}<tbody>{body}</tbody></table>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'
