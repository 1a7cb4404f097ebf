"""A design calculation's figure as a file."""

import io
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.errors import InputError
from analysis.files.wholefile import cannot_write, write_file
from analysis.reports.drawing import WIDTH

GREEN, GREY = "#2e7d4f", "#6b6b6b"

_SIGNATURE = "triborig design"
_MAKER = {"png": "Software", "svg": "Creator", "pdf": "Creator"}
_LARGEST = 50_000_000


def panels(count: int, height: float = 3.3) -> tuple[Figure, list[Axes]]:
    """Makes a figure with `count` panels, one above the other."""
    figure = Figure((WIDTH, 0.3 + height * count), layout="constrained")
    column = list(figure.subplots(count, squeeze=False)[:, 0])
    for axes in column:
        axes.grid(alpha=0.25)
    return figure, column


def legend(axes: Axes) -> None:
    """Puts the legend beside the axes. A label may be a user's text, so none is read as a formula."""
    for text in axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False).get_texts():
        text.set_parse_math(False)


def save(figure: Figure, path: Path) -> None:
    """Saves the figure. It may replace an older triborig figure, which can be redrawn, but no other file."""
    form = path.suffix.lower().removeprefix(".")
    if form not in _MAKER:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf.")
    picture = io.BytesIO()
    figure.savefig(picture, format=form, dpi=130, metadata={_MAKER[form]: _SIGNATURE})
    try:
        if path.exists() and not _replaceable(path):
            raise InputError(f"{path}: already exists, and is not a triborig figure. Choose another name.")
    except OSError as error:
        raise cannot_write(path, error) from None
    write_file(path, picture.getvalue())


def _replaceable(path: Path) -> bool:
    if not path.is_file() or (size := path.stat().st_size) > _LARGEST:
        return False
    return not size or _SIGNATURE.encode() in path.read_bytes()
