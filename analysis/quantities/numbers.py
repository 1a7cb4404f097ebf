"""The one grammar of a number, for tables, options, forms and TOML alike.

A table shows what its commas mean. A single value does not, so one with two readings is refused.
"""

import math
import re

NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
"""This is a number in a table's cell. Its decimal mark is a point or a comma."""

_TYPOGRAPHY = str.maketrans("−–‐‑’", "----'", "\u200b\u200e\u200f\u2060\ufeff")  # noqa: RUF001
_RAISED = "[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+"
_LOWERED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_TYPED = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>(?:\d|\.\d)(?:[\d.,']|(?<=\d) (?!1/)(?=\d))*)"
    r"(?:(?:[eE]| ?[x×*·⋅\u0445] ?10\^)(?P<exponent>[-+]?\d+))? ?(?P<rest>.*)",
    re.ASCII,
)
_DECIMAL = re.compile(r"\d+\.?\d*|\.\d+|\d+,\d+")
_GROUPED = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}(?:(?P=mark)\d{3})*)(?:(?!(?P=mark))[.,](\d+))?"
)
_DECIMAL_OR_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_LIST_OR_THOUSANDS = re.compile(r"\d{2,3}([ ,])[1-9]\d\d(?:\1[1-9]\d\d)+")


def tidy(typed: str) -> str:
    """Replaces the spaces and dashes of a word processor with those of a keyboard."""
    return " ".join(typed.translate(_TYPOGRAPHY).split())


def with_carets(text: str, after: str = "") -> str:
    """Rewrites raised digits that follow `after`, so that m² becomes m^2."""
    return re.sub(f"(?<={after}){_RAISED}", lambda raised: "^" + raised[0].translate(_LOWERED), text)


def starts_with_number(typed: str) -> bool:
    return bool(_TYPED.fullmatch(tidy(typed)))


def read_number(typed: str, example: str = "12 mm") -> tuple[float, str]:
    """Returns the number that a text starts with, and the rest. Raises ValueError with the fix."""
    found = _TYPED.fullmatch(re.sub(r"^([-+]?)10\^", r"\g<1>1e", with_carets(tidy(typed), "10")))
    if not found:
        raise ValueError(f'this does not start with a number. Write it like "{example}".')
    sign, digits, exponent, rest = found.groups()
    power = f"e{exponent}" if exponent else ""
    if _DECIMAL_OR_THOUSANDS.fullmatch(digits):
        whole, decimal = digits.replace(",", ""), digits.replace(",", ".").rstrip("0").rstrip(".")
        readings = (f"{sign}{each}{power} {rest}".strip() for each in (whole, decimal))
        raise ValueError('the comma is ambiguous here. Write "{}" or "{}".'.format(*readings))
    if _LIST_OR_THOUSANDS.fullmatch(digits):
        raise ValueError(
            "this is ambiguous: it may be one number or several. Write one without thousands marks, or a "
            "list with semicolons."
        )
    if _DECIMAL.fullmatch(digits):
        plain = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        plain = f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped[3] or 0}"
    else:
        plain = ""
    if not plain or re.match(r"(?!1/)[\d.,'_]", rest):
        raise ValueError(
            f'this is not one number. Write it without spaces or thousands marks, like "{example}".'
        )
    number = float(sign + plain + power)
    if not math.isfinite(number):
        raise ValueError("this number is too large.")
    return number, rest
