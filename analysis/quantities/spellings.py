"""Units as a laboratory writes them, turned into what pint reads in the same sense.

Left to itself, pint reads Nm as a yarn count, C as the coulomb, mil as an angle and mPas as millipascals.
"""

# ruff: noqa: RUF001

import re

from analysis.quantities.numbers import tidy, with_carets

_WHOLE = {
    **dict.fromkeys(("C", "℃", "ºC", "° C", "deg C", "°c", "˚C", "oC", "degc"), "degC"),
    **dict.fromkeys(("F", "℉", "ºF", "° F", "deg F"), "degF"),
    **dict.fromkeys(("%RH", "% RH", "%rh", "% rh", "RH", "rh"), "%"),
    **dict.fromkeys(("U/min", "r/min", "tr/min", "obr/min", "Rpm"), "rpm"),
}
_WORDS = {
    "mil": "thou",
    "mils": "thou",
    **dict.fromkeys(("kn", "KN", "Kn"), "kN"),
    **dict.fromkeys(("Mpa", "MPA"), "MPa"),
    **dict.fromkeys(("Gpa", "GPA"), "GPa"),
    **dict.fromkeys(("kpa", "KPa", "Kpa"), "kPa"),
    **dict.fromkeys(("Kg", "KG"), "kg"),
    **dict.fromkeys(("cst", "CST"), "cSt"),
    "Kgf": "kgf",
    "pa": "Pa",
    "PA": "Pa",
    "ma": "mA",
    "Min": "min",
    "MM": "mm",
    "gr": "g",
    "ftlb": "ft·lbf",
    "inlb": "in·lbf",
    "ozin": "ozf·in",
    "Nms": "N·m·s",
    "dB": "sound_level",
}
_PREFIXES = {"": "", "н": "n", "мк": "u", "м": "m", "с": "c", "да": "da", "к": "k", "М": "M", "Г": "G"}
_PREFIXED = {
    **{"Н": "N", "Нм": "Nm", "Нмм": "Nmm", "Нсм": "Ncm", "Па": "Pa", "м": "m", "г": "g", "л": "l"},
    **{"Гц": "Hz", "А": "A", "В": "V", "Ом": "ohm", "Вт": "W", "Дж": "J", "П": "P", "Ст": "St"},
}
_UNPREFIXED = {
    "s": "с сек секунд секунда секунди секунды",
    "ms": "мс",
    "us": "мкс",
    "min": "мин хв минут минута минуты хвилин хвилина хвилини",
    "h": "ч год час часа часов годин година години",
    "day": "сут діб доба доби",
    "turn": "об",
    "rad": "рад",
    "deg": "град",
    "N": "н",
    "kN": "кн КН Кн",
    "kgf": "кгс кГ кГс Кгс КГС",
    "gf": "гс",
    "tf": "тс",
    "t": "т",
    "MPa": "Мпа МПА",
    "GPa": "Гпа ГПА",
    "kPa": "кпа КПа",
    "bar": "бар",
    "atm": "атм",
    "at": "ат",
    "mm": "ММ",
    "Hz": "гц",
    "C": "С",
    "K": "К",
    "dB": "дБ",
}
_CYRILLIC = {
    **{p + unit: prefix + symbol for p, prefix in _PREFIXES.items() for unit, symbol in _PREFIXED.items()},
    **{word: symbol for symbol, words in _UNPREFIXED.items() for word in words.split()},
}
_WEIGHTS = {"g": "gf", "kg": "kgf", "t": "tf", "lb": "lbf", "lbs": "lbf", "oz": "ozf"}
_WEIGHTS |= {"gram": "gf", "kilogram": "kgf", "pound": "lbf", "grams": "gf", "pounds": "lbf"}
_LETTERS = re.compile(r"[^\W\d]+")
_FORCE = r"(?:da|[nuµμmckM])?N|k?gf|lbf|ozf|kg(?=-|cm)|lb(?=-)|oz(?=-)"
_JOINED = re.compile(rf"({_FORCE})-?([cm]?m|in|ft)|([uµμmkM]?Pa)-?(s)")
_WORD = re.compile(r"(/ ?)?([^\W\d²³]+(?:-[^\W\d²³]+)?)")


def in_latin(unit: str) -> str:
    """Rewrites Cyrillic symbols as international ones, and drops the full stops of abbreviations."""
    text = re.sub(r"(?<=[^\W\d])\.(?=/|$)", "", with_carets(tidy(unit)))
    text = re.sub("(?<=[а-я]/)c$", "s", text)  # This Latin letter is on the key of its Cyrillic twin.
    return _LETTERS.sub(lambda word: _CYRILLIC.get(word[0], word[0]), text)


def as_weight(unit: str) -> str:
    """Rewrites the masses in a unit as their weights, so that kg/cm2 becomes kgf/cm^2."""
    return _LETTERS.sub(lambda word: _WEIGHTS.get(word[0], word[0]), for_pint(unit))


def for_pint(unit: str) -> str:
    """Rewrites a unit for pint, with `·` between its factors and no brackets."""
    text = in_latin(unit)
    text = re.sub(r"(?<=m)([23])\b", r"^\1", _WHOLE.get(text, text))  # kgf/cm2
    text = re.sub(r"(?<=[^\W\d])(?=-[123]\b)", "^", text)  # min-1
    text = _WORD.sub(_respelt, text)
    text = re.sub(r"(?:(?<=[^\W\d])|(?<=\^\d)|(?<=\^-\d))[ .⋅∙×](?=[^\W\d])", "·", text)  # Pa s
    text = re.sub(r"/\(([^()/]*)\)$", lambda found: "/" + re.sub("[*·]", "/", found[1]), text)  # W/(m·K)
    return "1" + text if text.startswith("/") else text


def _respelt(found: re.Match[str]) -> str:
    divided, word = found[1] or "", _WORDS.get(found[2], found[2])
    if joined := _JOINED.fullmatch(word):
        word = "·".join(filter(None, joined.groups()))
    # In mm3/Nm, both factors are below the line.
    return divided + (word.replace("·", "/") if divided else word)
