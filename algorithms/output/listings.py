"""Result tables that appear both as a layer and in the report."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from .layers import ResultLayer
from .outcome import Listing

Fields = Mapping[str, tuple[str, str]]  # each field's alias and type, by its name


def table_layer(name: str, title: str, fields: Fields, rows: Iterable[Sequence[Any]]) -> ResultLayer:
    rows = list(rows)
    return ResultLayer(
        name,
        title,
        {key: [row[at] for row in rows] for at, key in enumerate(fields)},
        aliases={key: alias for key, (alias, _) in fields.items()},
        types={key: kind for key, (_, kind) in fields.items()},
    )


def listing_of(layer: ResultLayer, *left_out: str, unrounded: Sequence[str] = ()) -> Listing:
    """The layer's table, without the fields that are blank throughout. Levels are shown `unrounded`."""
    columns = dict(zip(layer.columns, layer.plain_columns(), strict=True))
    for key in unrounded:
        columns[key] = [None if cell is None else f"{cell:,.7g}" for cell in columns[key]]
    shown = [
        key
        for key, cells in columns.items()
        if key not in left_out and any(c not in (None, "") for c in cells)
    ]
    rows = list(zip(*(columns[key] for key in shown), strict=True))
    return Listing(layer.title, [layer.aliases[key] for key in shown], rows)


def as_table(name: str, listing: Listing, fields: Sequence[str]) -> ResultLayer:
    """A listing as a result table, without its total. Its header becomes the fields' aliases."""
    rows = listing.rows[:-1] if listing.has_total else listing.rows
    columns = {field: [row[at] for row in rows] for at, field in enumerate(fields)}
    return ResultLayer(name, listing.title, columns, aliases=dict(zip(fields, listing.header, strict=True)))


def with_total(
    title: str, header: Sequence[str], rows: Sequence[Sequence[Any]], summed: Container[int]
) -> Listing:
    """With a last row that adds up the columns at `summed`."""
    sums = [float(sum(row[at] for row in rows)) if at in summed else None for at in range(1, len(header))]
    return Listing(title, header, [*rows, ["Total", *sums]], has_total=True)


def without_columns(listing: Listing, *headings: str) -> Listing:
    kept = [at for at, heading in enumerate(listing.header) if heading not in headings]
    rows = [[row[at] for at in kept] for row in listing.rows]
    return replace(listing, header=[listing.header[at] for at in kept], rows=rows)
