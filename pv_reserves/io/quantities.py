"""What a header says of the quantity in its column: an assay, something signed, geometry, or a label."""

import re
import unicodedata
from collections.abc import Iterable

from pv_reserves.io.headers import grade_unit_of, is_geographic, is_placing

_ELEMENTS = (
    "ag|al|as|au|b|ba|be|bi|c|ca|cd|ce|cl|co|cr|cs|cu|dy|er|eu|f|fe|ga|gd|ge|hf|hg|ho|in|ir|k|la|li|lu|mg|mn|mo|na|nb|"
    "nd|ni|os|p|pb|pd|pr|pt|rb|re|rh|ru|s|sb|sc|se|si|sm|sn|sr|ta|tb|te|th|ti|tl|tm|u|v|w|y|yb|zn|zr"
)
_ASSAY = re.compile(
    rf"t?({_ELEMENTS})(o|eq|tot|ppm|ppb|pct|gpt)?|cu[st]|fet|grade|assay|gold|silver|copper|zinc|teor|ley"
)
_SIGNED = re.compile(
    r"\b(m?loi|l o i|ignition|perda|perdida|perte|gluhverlust|delta|d 13 c|d 18 o|d 34 s|diff|difference|residual"
    r"|error|bias|anomaly|score|nscore|gaussian|log|ln|nsr|profit|margin|revenue|cash|napp|nnp|temperature|magsus"
    r"|susceptibility|lagrange|ke|efficiency)\b"
    # These count only as the first word: PF is a loss on ignition, but Cu_PF is copper by peroxide fusion.
    r"|^(ign|ppc|ppi|pxc|paf|pf|p f|goi|eh|orp|temp)\b"
)
_GEOMETRY = re.compile(
    r"\b(dip|dipdir|azimuth|azimut|azimute|azi|azm|az|bearing|inclination|plunge|strike"
    r"|easting|northing|elevation|elev|rl|cota|depth)\b"
)
_LABEL = re.compile(
    r"\b(date|fecha|datum|time|id|sampleid|sampid|sampleno|sampno|number|batch|certificate|job|despatch|dispatch)\b"
    r"|^(sample|samp|muestra|amostra|echantillon)( no| num| nr)?$|^data\b"
)


def _words(header: str) -> str:
    """A header as lower-case words and numbers without accents, with one space between them."""
    header = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    header = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[a-z])", " ", header)
    return " ".join(re.findall(r"[a-z]+|\d+", header.lower()))


def is_signed(header: str) -> bool:
    """Whether the quantity can be negative, as a loss on ignition, an isotope ratio or a profit can."""
    return bool(_SIGNED.search(_words(header)) or re.match("loi(?![a-z])|loi(pct|pc|tot)|δ", header.lower()))


def is_assay(header: str) -> bool:
    """Whether the column holds the content of an element or an oxide, which cannot be negative."""
    if is_signed(header):
        return False
    return grade_unit_of(header) is not None or bool(_ASSAY.fullmatch(_words(header).partition(" ")[0]))


def is_geometry(header: str, headers: Iterable[str] = ()) -> bool:
    """Whether the column holds coordinates, depths or angles. `headers` are all those of its table."""
    words = _words(header)
    if words == "y":  # Without an X, it is yttrium.
        return "x" in map(_words, headers)
    if grade_unit_of(header) is not None:
        return False
    return is_placing(header) or is_geographic(header) or (bool(_GEOMETRY.search(words)) and not is_assay(header))


def is_label(header: str) -> bool:
    """Whether the column holds dates, or the numbers of samples or batches."""
    return bool(_LABEL.search(_words(header))) and not is_assay(header)
