"""Fit a table into a width without cutting anything off."""

from itertools import groupby

from lindbayes.report.blocks import Column, Grid, visible

_GAP = 2
_SHORT_LABEL = 20


def lay_out(grid: Grid, width: int) -> list[str]:
    """Give a table's lines.

    A label that is too long gets a line of its own, and columns that still do not fit continue
    in another table below.
    """
    labels = [visible(label) for label in (grid.corner, *grid.labels)]
    groups = [list(group) for _, group in groupby(grid.columns, lambda c: c.group or id(c))]
    room = max(width - sum(map(_span, groups)), _SHORT_LABEL)
    margin = max(size for size in (0, *map(_size, labels)) if size <= room)
    panels: list[list[list[Column]]] = [[]]
    for whole in groups:
        for group in [whole] if margin + _span(whole) <= width else [[c] for c in whole]:
            if panels[-1] and margin + sum(map(_span, [*panels[-1], group])) > width:
                panels.append([])
            panels[-1].append(group)
    return [line for panel in panels for line in ("", *_panel(labels, margin, panel))][1:]


def _panel(labels: list[str], margin: int, groups: list[list[Column]]) -> list[str]:
    titles, rows = "", [""] * len(labels)
    for group in groups:
        span, title = _span(group) - _GAP, visible(group[0].group)
        rule = "-" if title else " "
        titles += " " * _GAP + f" {title} ".center(span, rule)[: span or None]
        spare = span + _GAP - sum(_GAP + _column_size(column) for column in group)
        for column in group:
            size, spare = _column_size(column) + spare, 0
            for i, cell in enumerate(map(visible, (column.name, *column.cells))):
                padding = " " * (size - _size(cell))
                rows[i] += " " * _GAP + (padding + cell if column.numeric else cell + padding)
    lines = [" " * margin + titles] if titles.strip() else []
    for label, row in zip(labels, rows, strict=True):
        if _size(label) > margin:
            lines.append(label)
            label = ""
        lines.append(label + " " * (margin - _size(label)) + row)
    return [line.rstrip() for line in lines]


def _span(group: list[Column]) -> int:
    title = _size(visible(group[0].group)) + 2 if group[0].group else 0
    return max(sum(_GAP + _column_size(column) for column in group), _GAP + title)


def _column_size(column: Column) -> int:
    return max(_size(visible(cell)) for cell in (column.name, *column.cells))


def _size(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
