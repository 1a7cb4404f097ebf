"""Excel workbooks. A formula gives the value that was saved with it, and nothing is run."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta

from analysis.errors import InputError
from analysis.files.textfile import LARGEST
from analysis.tables.grid import Grid
from analysis.tables.model import Table
from analysis.tables.transposing import grid_tables

_MOST_CELLS = 20_000_000


def workbook_tables(source: str, data: bytes, transpose: bool = False, decimal: str = "") -> list[Table]:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that openpyxl drops.
            sheets = _sheets(source, data)
    except InputError:
        raise
    except Exception as error:  # Its zip and XML layers raise errors of many types.
        raise InputError(
            f"{source}: is not a whole xlsx workbook ({error}). Copy it again, or save it as xlsx or CSV."
        ) from None
    grids = (Grid(f"{source} (sheet {name})", text, "\t", name, decimal) for name, text in sheets.items())
    return [table for grid in grids for table in grid_tables(grid, transpose)]


def _sheets(source: str, data: bytes) -> dict[str, str]:
    """Returns each sheet as tab-separated text, by its name."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > LARGEST:
            raise InputError(f"{source}: unpacks to over {LARGEST // 10**6} MB, the limit. Split it.")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheets, cells = {}, 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs declare a wrong size.
        rows = []
        for row in sheet.iter_rows(values_only=True):
            if (cells := cells + max(len(row), 1)) > _MOST_CELLS:
                raise InputError(f"{source}: has over {_MOST_CELLS} cells, the limit. Split it.")
            rows.append(("\t".join(map(_text, row)), len(row)))
        width = max((count for _, count in rows), default=0)
        if width * len(rows) > _MOST_CELLS:
            raise InputError(f"{source}: has over {_MOST_CELLS} cells, the limit. Split it.")
        sheets[sheet.title] = "\n".join(line + "\t" * (width - max(count, 1)) for line, count in rows)
    return sheets


def _text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"0:0:{value.total_seconds():.6f}"
    return "" if value is None else " ".join(str(value).replace('"', "″").split())
