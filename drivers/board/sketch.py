"""The source of the board's firmware."""

from importlib import resources

SKETCH = "triborig_board"
"""The Arduino IDE wants a sketch's folder to have the name of its main file."""


def sketch_files() -> dict[str, str]:
    """Returns the text of each file by its path, which begins with the sketch's folder."""
    files = sorted((resources.files(__package__) / SKETCH).iterdir(), key=lambda file: file.name)
    return {f"{SKETCH}/{file.name}": file.read_text(encoding="utf-8") for file in files}
