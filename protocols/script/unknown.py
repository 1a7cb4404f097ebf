"""What a dry run gives a script in place of a measurement."""

from typing import Any, NoReturn

MARK = "\N{DOUBLE QUESTION MARK}"
"""An `Unknown` prints as this. A step that holds this mark was calculated from the data."""


class Undecided(BaseException):
    """The script now branches on data. This is not an `Exception`, so that the script does not catch it."""


class Unknown:
    """This placeholder can be passed on, printed and used in calculations, but not in a decision."""

    def _another(self, *arguments: Any, **keys: Any) -> "Unknown":
        return self

    def _undecided(self, *arguments: Any) -> NoReturn:
        raise Undecided

    def __getattr__(self, name: str) -> "Unknown":
        if name.startswith("_"):
            raise AttributeError(name)
        return self

    def __format__(self, spec: str) -> str:
        return MARK

    def __repr__(self) -> str:
        return MARK

    __call__ = __getitem__ = __neg__ = __pos__ = __abs__ = __round__ = _another
    __add__ = __sub__ = __mul__ = __truediv__ = __floordiv__ = __mod__ = __pow__ = _another
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rfloordiv__ = __rmod__ = __rpow__ = _another
    __lt__ = __le__ = __gt__ = __ge__ = _another
    __eq__ = __ne__ = _another  # type: ignore[assignment]
    __bool__ = __float__ = __int__ = __index__ = __iter__ = __len__ = __contains__ = _undecided
    __hash__ = object.__hash__
