"""The offline side: units, models, fits, run files and reports. It needs no hardware.

>>> result = analysis.analyze("run.h5", {"contact_width": "12 mm"})
>>> result.to_json()["fit"]["coefficients"]
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analysis import design
    from analysis.analyzing import analyze
    from analysis.combined.comparison import compare
    from analysis.combined.pooling import pool
    from analysis.errors import InputError
    from analysis.exports.writing import export
    from analysis.reports.report import write_report
    from analysis.statistics.polynomial import fit_polynomial
    from analysis.wear.forecast import predict_wear

__all__ = [
    "InputError",
    "analyze",
    "compare",
    "design",
    "export",
    "fit_polynomial",
    "pool",
    "predict_wear",
    "write_report",
]

_MODULES = {
    "InputError": "errors",
    "analyze": "analyzing",
    "compare": "combined.comparison",
    "export": "exports.writing",
    "fit_polynomial": "statistics.polynomial",
    "pool": "combined.pooling",
    "predict_wear": "wear.forecast",
    "write_report": "reports.report",
}


def __getattr__(name: str) -> object:
    """Imports a public name on first use, so that each command loads only the libraries it needs."""
    if name == "design":
        return import_module("analysis.design")
    if name not in _MODULES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(import_module(f"analysis.{_MODULES[name]}"), name)
