"""A column's heading: its name, and its unit as instruments and people spell it."""

# ruff: noqa: RUF001

import re
import unicodedata
from collections.abc import Sequence

_SPELLINGS = {
    "1": "- -- – — / 1 . none unitless dimensionless ratio a.u. б/р",
    "%": "% percent pct",
    "N": "n newton newtons н",
    "mN": "mn millinewton millinewtons мн",
    "uN": "un μn мкн",
    "nN": "nn",
    "kN": "kn кн",
    "daN": "dan",
    "cN": "cn",
    "g": "g gm gr gram grams г",
    "gf": "gf gmf гс",
    "kg": "kg kgs kilogram kilograms кг",
    "kgf": "kgf kg-f kp kilogramforce кгс",
    "tf": "tf тс",
    "kip": "kip kips",
    "lb": "lb lbs pound pounds",
    "lbf": "lbf",
    "ozf": "oz ozf",
    "N*m": "nm n.m n·m n*m n-m newtonmeters нм н·м н*м",
    "kgf*cm": "kgf·cm kgf*cm kgf-cm kgfcm кгс·см кгс*см кгссм",
    "N*mm": "nmm n.mm n·mm n*mm n-mm н·мм",
    "N*cm": "ncm n.cm n·cm n*cm n-cm н·см",
    "kN*m": "knm kn.m kn·m kn*m kn-m кн·м",
    "mN*m": "mnm mn.m mn·m mn*m mn-m",
    "s": "s sec secs second seconds sek seg с сек 秒",
    "ms": "ms msec millis milliseconds мс",
    "us": "us μs usec мкс",
    "ns": "ns",
    "min": "min mins minute minutes хв мин",
    "h": "h hr hrs hour hours год ч",
    "day": "days діб сут",
    "m": "m meter meters metre metres м",
    "cm": "cm см",
    "mm": "mm мм",
    "um": "um μm micron microns micrometer micrometre мкм",
    "m/s": "m/s m/sec м/с",
    "cm/s": "cm/s cm/sec см/с",
    "mm/s": "mm/s mm/sec мм/с",
    "um/s": "um/s μm/s um/sec μm/sec",
    "m/min": "m/min м/хв м/мин",
    "mm/min": "mm/min мм/хв мм/мин",
    "rpm": "rpm r/min rev/min 1/min min-1 min^-1 u/min tr/min об/хв об/мин хв-1 мин-1",
    "rad/s": "rad/s rad/sec рад/с",
    "rev/s": "rev/s rps об/с",
    "turn": "rev revs",
    "deg": "deg ° град",
    "rad": "rad",
    "Hz": "hz гц",
    "degC": "°c degc c oc ºc °с celsius",
    "degF": "°f degf ºf fahrenheit",
    "K": "k",
    "V": "v volt volts в",
    "mV": "mv мв",
    "uV": "uv μv мкв",
    "mV/V": "mv/v мв/в",
    "A": "a amp amps а",
    "mA": "ma ма",
    "ohm": "ohm ohms ω ом",
    "Pa": "pa па",
    "kPa": "kpa кпа",
    "MPa": "mpa мпа",
    "GPa": "gpa гпа",
    "bar": "bar",
    "kgf/cm^2": "kgf/cm2 кгс/см2 кг/см2",
    "N/mm^2": "n/mm2 н/мм2",
    "mPa*s": "cp mpas mpa.s mpa·s",
    "count": "count counts cts adc lsb",
}
_UNITS = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
_BY_CASE = {"nm": "nm", "MN": "MN", "mPa": "mPa", "Mm": "Mm"}
_CLOCK_FORMAT = re.compile(r"[hms]{1,2}(:[hms]{1,2}){1,2}([.,]\w+)?", re.IGNORECASE)
_BRACKETED = re.compile(r"[\s,_]*[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_JOINT = re.compile(r"[,:]\s*|\s*/\s*|\s+in\s+|[\s_]+|[-.](?=\w)")
_PER = re.compile(r"\s*(?:/|per\b)")
_RAISED = re.compile("10(?=[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")
_FACTOR = re.compile(
    r"(?:[×*·/]|(?<![^\W_])[xXх])\s*(?:10+|0[.,]0*1|1[eE]-?\d+)(?!\d)|\b10\^|,\s*(?:10+|0[.,]0*1|1[eE]-?\d+)$"
)
_LONGEST_NAME = 200


def plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).lstrip("#").casefold().split())


def symbol(written: str) -> str | None:
    """Returns the unit as `analysis.quantities.units` spells it, or None for an unlisted spelling."""
    bare = unbracketed(written)
    word = plain(bare).replace(" ", "").replace("−", "-")
    return _BY_CASE.get(bare) or _UNITS.get(word) or _UNITS.get(word.removesuffix("."))


def unbracketed(written: str) -> str:
    bare = written.strip()
    return bare[1:-1].strip() if bare[:1] + bare[-1:] in ("()", "[]", "{}", "<>", "（）") else bare


def split_heading(heading: str) -> tuple[str, str]:
    """Returns the name and the unit of `Load (N)`, `Load [N]`, `Load, N`, `Load / N` or `load_N`.

    A factor, as in `Load ×10³, N`, stays with the unit, which nothing then converts: some mean that the
    numbers were multiplied by it, and others that they must be."""
    raised = _RAISED.sub("10^", heading[:_LONGEST_NAME])
    text = unicodedata.normalize("NFKC", raised).strip()
    name, unit = _in_brackets(text) or _after_joint(text) or (text, "")
    if (factor := _FACTOR.search(name)) and factor.start():
        return name[: factor.start()].strip(" ,_"), f"{name[factor.start() :].strip(' ,')} {unit}".strip()
    return name, unit


def _in_brackets(text: str) -> tuple[str, str] | None:
    """Splits off the unit in the last brackets that hold a known unit, or else in brackets at the end."""
    found = [match for match in _BRACKETED.finditer(text) if match.start()]
    known = [match for match in found if symbol(match[1]) not in (None, "1")]
    if not (usable := known or [match for match in found if match.end() == len(text)]):
        return None
    name, unit, tail = text[: usable[-1].start()], usable[-1][1].strip(), text[usable[-1].end() :]
    return (name, unit + tail) if _PER.match(tail) or _FACTOR.search(tail) else (name + tail, unit)


def _after_joint(text: str) -> tuple[str, str] | None:
    for joint in _JOINT.finditer(text):
        name, rest = text[: joint.start()], text[joint.end() :]
        unit = re.sub("[_ ]per[_ ]|_", "/", rest)
        unit = rest.replace("_", "*") if not symbol(unit) and symbol(rest.replace("_", "*")) else unit
        top, *below = re.split(r"\s*/\s*" if joint[0].strip(" _") else "(?<! )/", unit)
        # In F_N, Speed 1 and Load A the last part belongs to the name.
        subscript = joint[0][:1] in "_ -." and (
            top in ("1", "A", "a", "C", "c", "K", "k") or (name in ("F", "f", "P", "R") and len(top) == 1)
        )
        if not name:
            continue
        if symbol(unit) and (below or not subscript or plain(name).endswith("current")):
            return name, unit
        # The end of N/mm or cm2/min is not a unit of its own.
        quotient = symbol(top) and not subscript and len(name) > 1 and all(map(_is_power, below))
        if below and (quotient or ("," in joint[0] and " " not in unit)):
            return name, unit
    return None


def _is_power(written: str) -> bool:
    return bool(symbol(written.rstrip("^23")))


def is_unit_row(cells: Sequence[str]) -> bool:
    given = [cell for cell in cells if cell]
    units = [
        cell for cell in given if symbol(cell) or cell != unbracketed(cell) or _CLOCK_FORMAT.fullmatch(cell)
    ]
    return 2 * len(units) >= len(given) and any(cell != "1" and not set(cell) <= set("-=.") for cell in units)
