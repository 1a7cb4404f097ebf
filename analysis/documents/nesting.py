"""The limit on nested tables and lists in a user's input, which keeps recursion from overflowing."""

DEEPEST = 32
TOO_DEEP = (
    f"steps, tables or lists are nested more than {DEEPEST} deep, which is the limit. Write them one after "
    "another."
)


def is_too_deep(value: object) -> bool:
    """Says whether the nesting exceeds `DEEPEST`. A list and a table in it count as one level together."""
    level = [value]
    for _ in range(DEEPEST + 1):
        inner: dict[int, object] = {}
        for outer in level:
            for each in outer.values() if isinstance(outer, dict) else _opened(outer):
                if isinstance(each, dict | list):
                    inner[id(each)] = each
        if not inner:
            return False
        level = list(inner.values())
    return True


def _opened(outer: object) -> list[object]:
    items = outer if isinstance(outer, list) else []
    return [each for item in items for each in (item.values() if isinstance(item, dict) else [item])]
