"""The code page of a table that is not in Unicode. It affects only names: digits are the same in all."""

# ruff: noqa: RUF001

import re

_LIKELY = ("cp1251", "gb18030", "cp932", "koi8_u", "cp866")
_TELLING = re.compile(
    r"[Сс]ил[аи]|[Чч]ас\b|[Вв]рем|тертя|трени|[Нн]агруз|[Нн]авант|[Кк]о[эе]ф|[Нн]атя[гж]|[Шш]видк|[Сс]корос|"
    r"СИЛА|ЧАС|ВРЕМЯ|[,(\[] ?(?:к?Н|мм|кгс)\b|摩擦|时间|時間|荷重|载荷"
)
_WORD_IN_ANOTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}")
_SAMPLE = 200  # lines


def code_page(data: bytes) -> str:
    """Guesses the code page. A header is too short for statistics, so tribology words are tried first."""
    sample = b"\n".join([line for line in data[:1_000_000].splitlines() if not line.isascii()][:_SAMPLE])
    hits = {name: len(_TELLING.findall(sample.decode(name, "replace"))) for name in _LIKELY}
    if max(hits.values()):
        return max(hits, key=hits.__getitem__)
    if not _WORD_IN_ANOTHER_SCRIPT.search(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1251", "gb18030", "cp932", "cp949", "cp1253"]).best()
    return best.encoding if best and len(sample) > 200 else "cp1251"
