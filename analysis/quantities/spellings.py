"""Units as a laboratory writes them, turned into what pint reads in the same sense.

Left to itself, pint reads Nm as a yarn count, C as the coulomb, mil as an angle and mPas as millipascals.
"""

import re

_WHOLE = {
    **dict.fromkeys(("C", "℃", "ºC", "° C", "deg C"), "degC"),
    **dict.fromkeys(("F", "℉", "ºF", "° F", "deg F"), "degF"),
    **dict.fromkeys(("%RH", "% RH", "%rh", "% rh", "RH", "rh"), "%"),
    "U/min": "rpm",
}
_WORDS = {
    "mil": "thou",
    "mils": "thou",
    "kn": "kN",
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
_FORCE = r"(?:da|[nuµμmckM])?N|k?gf|lbf|ozf"
_JOINED = re.compile(rf"({_FORCE})-?([cm]?m|in|ft)|([uµμmkM]?Pa)-?(s)")
_WORD = re.compile(r"(/ ?)?([^\W\d²³]+(?:-[^\W\d²³]+)?)")


def for_pint(unit: str) -> str:
    """Rewrites a unit for pint, with `·` between its factors and no brackets."""
    text = re.sub(r"(?<=m)([23])\b", r"^\1", _WHOLE.get(unit, unit))  # kgf/cm2
    text = _WORD.sub(_respelt, text)
    text = re.sub(r"(?<=[^\W\d])[ .⋅](?=[^\W\d])", "·", text)  # Pa s
    text = re.sub(r"/\(([^()/]*)\)$", lambda found: "/" + re.sub("[*·]", "/", found[1]), text)  # W/(m·K)
    return "1" + text if text.startswith("/") else text


def _respelt(found: re.Match[str]) -> str:
    divided, word = found[1] or "", _WORDS.get(found[2], found[2])
    if joined := _JOINED.fullmatch(word):
        word = "·".join(filter(None, joined.groups()))
    # In mm3/Nm, both factors are below the line.
    return divided + (word.replace("·", "/") if divided else word)
