"""The messages of a result that other code acts on. It tells them by their type, and never by their words."""


class NoLaw(str):
    """This message says why one run gives no law. It does not apply to several runs together."""


class ColumnsTaken(str):
    """This message says which column gave which quantity. It is not a warning."""


class ColumnNotUsed(str):
    """This message says why a column that looks like a quantity was left out."""


def about(subject: str, message: str) -> str:
    """Puts a file's or a run's name before the message, which keeps its type."""
    return type(message)(f"{subject}: {message}")
