"""Rows of text as a table, for consoles and notebooks. The first row is the header."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape


def text_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(rows: Sequence[Sequence[str]], caption: str = "", warnings: Iterable[str] = ()) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return (
            "<tr>"
            + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
            + "</tr>"
        )

    table = f"<table>{line(rows[0], 'th')}{''.join(line(row, 'td') for row in rows[1:])}</table>"
    notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    return f"<p>{escape(caption)}</p>" * bool(caption) + table + notes


def short(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def describe(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {short(value)}" for name, value in settings.items())
