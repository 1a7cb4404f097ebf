"""The messages of a result that other code acts on. It tells them by their type, and never by their words."""


class NoLaw(str):
    """Why one run gives no law. That does not hold for several runs together."""


class ColumnsTaken(str):
    """Which column gave which quantity. It warns of nothing."""


class ColumnNotUsed(str):
    """Why a column that looks like a quantity was left out."""


def about(subject: str, message: str) -> str:
    """Puts a file's or a run's name before the message, which keeps its type."""
    return type(message)(f"{subject}: {message}")
