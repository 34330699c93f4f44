"""From reports in any shape to plain tables, with a row per day, per interval or per call.

Nothing is interpreted here. What a heading, a sheet's name or a column's place says of a row is
written beside that row, so that one reading serves every shape.
"""

from collections.abc import Iterator

from bagus._io.arrivals._options import Options
from bagus._io.arrivals._shapes._blocks import split_blocks, with_headings
from bagus._io.arrivals._shapes._crosstabs import melt
from bagus._io.tables import Part, Table, find_header, naming, stack


def plain_tables(part: Part, options: Options) -> Iterator[Table]:
    """Yield the rows of a file or a sheet. Those of a plain one come a block at a time."""
    with naming(part.name):
        grid = next(part.grids)
        if (blocks := split_blocks(grid)) is None:
            table, name_columns = find_header(grid)
            del grid
            first = melt(with_headings(table, {}, part.name), options)
            is_plain = first is table
            del table
            yield first
            for rows in map(name_columns, part.grids):
                yield rows if is_plain else melt(with_headings(rows, {}, part.name), options)
            return
        if rest := list(part.grids):
            blocks = split_blocks(stack([grid, *rest])) or blocks
        grid.notes.skip(blocks.heading_rows, "of headings, once read")
        for rows in blocks.grids:
            table = with_headings(find_header(rows)[0], blocks.headings, part.name)
            yield melt(table, options)
