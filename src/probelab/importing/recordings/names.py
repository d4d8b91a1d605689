"""What the name of a channel, or of its file, says about it."""

import re

CHANNEL = re.compile(
    r"(?<![a-z])(?:channel|chan|ch|c|probe)[ _]?([1-8])(?:(?!\d|[.,p]\d)|(?=\d{5}$))", re.IGNORECASE
)
"""A numbered channel inside a longer name, as in `C2--shot`, `F0001CH2` or LeCroy's `C200001`."""

_LOGIC = re.compile(
    r"((ch|ref) ?\d+[_ ])?(d|dio ?)(\d+|all)(\W+d?\d+)?$|digital|logic|(la|pod|bus) ?\d*\b",
    re.IGNORECASE,
)
_EXTREMES = re.compile(
    r"peak.?detect|envelope|(?<![a-z])(min|max|minimum|maximum)(?![a-z])", re.IGNORECASE
)
_COMPLEX_PARTS = ["i", "q"], ["im", "re"], ["imag", "real"], ["inphase", "quadrature"]


def is_logic(name: str) -> bool:
    """Return whether a name is one that scopes give to digital lines."""
    return bool(_LOGIC.match(name))


def is_envelope(name: str) -> bool:
    """Return whether a name is one that scopes give to minima and maxima."""
    return bool(_EXTREMES.search(name))


def are_iq(names: list[str]) -> bool:
    """Return whether some channels are only the two parts of one complex signal."""
    plain = [re.sub(r"[\W_]|data|part|inary", "", name.casefold()) for name in names]
    parts = sorted(re.sub(r"^ch(annel)?\d", "", name) for name in plain)
    one_source = len({re.sub(r"\D", "", name) for name in plain}) == 1
    return one_source and parts in _COMPLEX_PARTS


def channel_key(name: str) -> str:
    """Return what `CH1`, `Channel 1`, `C1`, `ch1_voltage`, `X(CH1)` and `1` have in common."""
    plain = re.sub(r"[\W_]", "", name.casefold())
    match = re.fullmatch(r"(?:channel|chan|ch|c|kanal|canal|voie)?(\d+|[a-h])(?:v|volt\w*)?", plain)
    if match:
        return match[1]
    # Two channels in a name are a sum or a difference, and a bracket holds a row of a matrix.
    inside = CHANNEL.findall(name)
    return inside[0] if len(inside) == 1 and "[" not in name else plain


def channel_in(file_name: str) -> str | None:
    """Return the channel that a file's name shows, if it shows only one."""
    found = {match[1]: match[0] for match in CHANNEL.finditer(file_name)}
    return found.popitem()[1] if len(found) == 1 else None
