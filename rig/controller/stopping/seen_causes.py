"""Telling a new cause for a stop from one that is merely reported again."""

import re

_MOST = 50


class SeenCauses:
    def __init__(self) -> None:
        self._seen: set[str] = set()

    def is_new(self, cause: str) -> bool:
        """Returns whether a cause is new. Its numbers and all after its first sentence are ignored."""
        gist = re.sub(r"[-+.\d]+", "", cause.partition(". ")[0])
        if gist in self._seen or len(self._seen) >= _MOST:
            return False
        self._seen.add(gist)
        return True
