"""Write single lines of a study file."""

from typing import Any

from pv_reserves.study.file.writing import toml_text


def line(key: str, value: Any, comment: str = "") -> str:
    """Write one key as TOML. A table is written as a dotted key for each of its entries."""
    if isinstance(value, dict):
        return "\n".join(f"{key}.{line(name, item)}" for name, item in value.items())
    return commented(toml_text({key: value}).strip(), comment)


def commented(text: str, comment: str) -> str:
    return f"{text:40}  # {one_line(comment)}" if comment else text


def one_line(text: str) -> str:
    """The name of a column, or a code, may hold a line break or a control character, which a comment may not."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
