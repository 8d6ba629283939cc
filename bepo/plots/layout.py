"""Panels on a figure of ours or on the user's axes, with a heading, and labels that tell results apart."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from bepo.errors import InputError, quote, unknown_name
from bepo.plots.legends import OURS, add_legend, characters, is_mark, is_ours, make_room, small_text
from bepo.plots.names import Subject, differences, heading, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Target: TypeAlias = "Axes | Sequence[Axes] | np.ndarray | None"
Choice: TypeAlias = str | Sequence[str] | None

PANEL_INCHES = (4.0, 3.2)
"""Shrunk to a column of 3.4 inches, the small text of a panel of this size still has 7 points."""


class Layer(NamedTuple):
    """What one result has drawn on some axes."""

    subject: Subject
    label: str | None
    entries: list[tuple[Any, str]]


def panels(columns: int, rows: int = 1) -> tuple["Figure", list["Axes"]]:
    import matplotlib.pyplot as plt

    size = PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows
    figure, grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    vars(figure)[OURS] = True
    for axes in grid.flat:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def drawn(
    parts: Mapping[str, Callable[["Axes"], None]],
    panel: Choice = None,
    ax: Target = None,
    label: str | None = None,
    subject: Subject | None = None,
    main: str | None = None,
    usual: Sequence[str] = (),
) -> "Figure":
    """Draw the named parts, or the `usual` ones, or all. A single `ax` gets the `main` or the first."""
    given = _given_axes(ax)
    names = (
        [*(usual or parts)]
        if panel is None
        else [str(name) for name in np.ravel(np.array(panel, dtype=object))]
    )
    if panel is None and given and len(given) == 1:
        names = [main or names[0]]
    for name in names or [""]:
        if name not in parts:
            raise unknown_name("panel", name, parts)
    if given and len(given) != len(names):
        raise InputError(
            f"'ax' has {len(given)} axes for the panels {', '.join(names)}; give one for each, or name "
            "those to draw in 'panel'."
        )
    grid = given or _new_axes(len(names))
    for name, axes in zip(names, grid, strict=True):
        _add_layer(axes, parts[name], subject or {}, label)
    figure: Any = grid[0].figure.figure  # The axes may lie in a subfigure.
    for axes in grid:
        if legend := axes.get_legend():
            legend.set_in_layout(False)  # It stays inside, and while misplaced it would squeeze the axes.
    if not is_ours(figure):
        _lay_out(figure)  # The heading is broken to the width that the axes will have.
    _add_heading(figure, grid[0])
    _lay_out(figure)
    for axes in grid:
        make_room(axes)
    return figure


def _lay_out(figure: "Figure") -> None:
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def _given_axes(ax: Target) -> list["Axes"]:
    from matplotlib.axes import Axes

    given = [] if ax is None else [*np.ravel(np.array(ax, dtype=object))]
    if ax is not None and not (given and all(isinstance(axes, Axes) for axes in given)):
        raise InputError(f"'ax' must be Matplotlib axes, or a sequence of them, not {quote(ax)}.")
    return given


def _new_axes(count: int) -> list["Axes"]:
    columns = 2 if count == 4 else min(count, 3)
    _, grid = panels(columns, math.ceil(count / columns))
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def _layers(axes: "Axes") -> list[Layer]:
    """They are kept with the axis's title, which Matplotlib replaces when the axes are cleared."""
    return vars(axes.title).setdefault("_bepo_layers", [])


def _add_layer(axes: "Axes", draw: Callable[["Axes"], None], subject: Subject, label: str | None) -> None:
    earlier = {*map(id, axes.get_legend_handles_labels()[0])}
    draw(axes)
    entries = [
        (handle, text)
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        if id(handle) not in earlier and not is_mark(handle)
    ]
    (layers := _layers(axes)).append(Layer(subject, label, entries))
    texts = [tuple(text for _, text in layer.entries) for layer in layers]
    tags = differences([layer.subject for layer in layers])
    looks = [*zip(tags, texts, strict=True)]
    for number, (layer, tag, look) in enumerate(zip(layers, tags, looks, strict=True), 1):
        tag = f"{tag} ({number})".strip() if looks.count(look) > 1 else tag
        tag = tag if layer.label is None else plain(layer.label)
        is_enough = len(layer.entries) == 1 and (layer.label is not None or len(set(texts)) == 1)
        for handle, text in layer.entries:
            is_named = is_enough or f"by {text}" in tag
            handle.set_label(text if not tag else tag if is_named else f"{tag}: {text}")
    legend = axes.get_legend()
    add_legend(axes, (legend.get_title().get_text() or None) if legend else None)


def _add_heading(figure: "Figure", axes: "Axes") -> None:
    """Above the whole of our own figure, and else above the first axes, unless the user has a title there."""
    subjects, size = [layer.subject for layer in _layers(axes)], small_text(axes)
    if is_ours(figure):
        if (
            text := heading(subjects, characters(axes, 0.9 * figure.get_figwidth()))
        ) or figure.get_suptitle():
            figure.suptitle(text, fontsize=size)
    elif axes.get_title() == vars(axes.title).get("_bepo_heading", ""):
        vars(axes.title)["_bepo_heading"] = text = heading(subjects, characters(axes))
        axes.set_title(text, fontsize=size, loc="center")
