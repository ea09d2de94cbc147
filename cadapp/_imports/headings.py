"""What the name of a column says: the quantity, its unit, and which trace it belongs to."""

import re
import unicodedata
from typing import NamedTuple

from cadapp._imports.settings import FREQUENCY_UNITS

_ROLES = {
    "real": r"re|real\w*|reell?e?",
    "imaginary": r"im|imag\w*",
    "phase": r"phase\w*|pha?s?|phi|φ|ϕ|θ|theta|fase|faza|angle|ang|arg|winkel|vp|ip|cph|相位|位相|фаза",
    "gain": r"gain|mag|magn\w*|(?:log|lin)mag|ampl?|amplit\w*|abs|modul\w*|betrag|verstarkung|ganancia|ganho"
    r"|guadagno|ratio|vm|vdb|idb|level|attenuation|loss|增益|幅度|幅值",
    "frequency": r"f|(?:ac)?fre[qck]\w*|frq|omega|w|ω|频率|周波数|частота",
}
_UNITS = {
    "dB": r"v?db|idb|decibels?|logmag",
    "dB level": r"db(?:m|v|u|uv|μv|mv|fs|vrms)",
    "deg": r"deg|degs|degrees?|grad|grados|degres?",
    "rad": r"rad|radians?",
    "linear": r"lin|linear|linmag|abs|vm|ratio|x",
    "level": r"m?v(?:pp|rms|pk|p)?|volts?",
}
_LOGARITHMS = ("Hz", "rad/s")
_NOT_A_RESPONSE = re.compile(
    r"coh\w*|err\w*|std\w*|sigma|dev|deviation|uncert\w*|margin|delay|limit|noise|snr|thd"
)
_FILLERS = re.compile(r"in|of|part|unwrapped|wrapped|shift|[kmg]?hz|lag")
_SPICE_NAME = re.compile(r"\b(?i:(?!im)[vi](?:db|[pmri])?)\((?!(?:m?[VA]|V/V|dB\w*|deg|°)\))[^()\s]+\)")


class Heading(NamedTuple):
    role: str = ""  # One of _ROLES, or empty for a column that is not used.
    unit: str = ""  # Empty if it is not stated. A level is a voltage or a power, not a ratio.
    trace: str = ""
    sign: int = 1  # 0 where the name, such as "loss" or "lag", leaves the sign open.
    logarithmic: bool = False  # A frequency that is written as its logarithm to base 10.


def words(name: str) -> list[str]:
    """In lower case, without accents, and parted where the case changes or digits begin."""
    text = re.sub(r"Â?[°º˚\ufffd]|(?<=[(\[])[∞¡?øÉ](?=[)\]])", " deg ", name[:200])
    text = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    text = re.sub(r"(?<![A-Z])dB(?:[mu]?V|m|u|FS)?|[kKMmG]?Hz", lambda unit: f" {unit[0].lower()} ", text)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def frequency_unit(text: str) -> str:
    if re.search(r"(?i)(?<![a-z])rad(?:ians?)?[ _]?(?:/|per|p|[·*.])?[ _]?s(?:ec(?:ond)?)?(?![a-z])", text):
        return "" if re.search(r"(?i)/\s*sample", text) else "rad/s"
    # Before a space, a lone letter is a prefix only if it does not end a word.
    found = re.search(
        r"(?i)(kilo|mega|giga|milli|[kmgtuµμ](?![ _])|(?<![a-z])[kmg])?[ _]?(?:hz|hertz)(?![a-z])", text
    )
    if not found or re.search(r"(?i)(?:10|1e)[-+^\d³⁶]*\W*$", text[: found.start()]):  # As in "×1000 Hz".
        return ""
    prefix = found[1] or ""
    if prefix == "m":
        return "mHz" if "mHz" in found[0] else ""
    letter = "m" if prefix.lower() == "milli" else prefix[:1].upper().replace("K", "k")
    return f"{letter}Hz" if f"{letter}Hz" in FREQUENCY_UNITS else ""


def is_spice_name(name: str) -> bool:
    return bool(_SPICE_NAME.search(name))


def read_heading(name: str) -> Heading:
    # What stands in V(…) is a node's name, whatever it may spell.
    nodes = "/".join(
        found[0][0].upper() + found[0][found[0].index("(") :] for found in _SPICE_NAME.finditer(name)
    )
    bare = _SPICE_NAME.sub(lambda found: _spice_function(found[0]), name) if nodes else name
    bare = re.sub(r"(?i)\blog mag\b", "logmag", bare)
    bare = re.sub(r"(?i)(?<=\bS\d\d)\(mag\)", " linmag", bare)  # Network analysers write (DB) otherwise.
    parts = ["phase" if nodes and word == "p" else word for word in words(bare)]
    if any(_NOT_A_RESPONSE.fullmatch(word) for word in parts):
        return Heading()
    role, unit = _first(_ROLES, parts), _first(_UNITS, parts)
    if role in ("", "frequency") and unit not in ("dB", "dB level", "deg"):
        stated = frequency_unit(bare)
        if {"log", "ln", "lg"} & set(parts):
            is_plain = stated in _LOGARITHMS and re.search(r"(?i)\b(?:log|lg)(?:10)?\(", bare)
            return Heading("frequency", stated, logarithmic=True) if is_plain else Heading()
        if stated or (role and len(parts) < 5 and not unit):
            is_omega = len(parts) == 1 and parts[0] in ("omega", "w", "ω")
            return Heading("frequency", stated or "rad/s" * is_omega)
    if unit in ("", "level") and re.search(r"(?i)\|.+\||v ?/ ?v|[(\[][-1][)\]]", bare) and role != "phase":
        unit = "linear"
    role = _settled_role(role, unit)
    if role == "phase" and unit not in ("deg", "rad"):
        unit = ""
    known = (*_ROLES.values(), *_UNITS.values(), _FILLERS.pattern)
    rest = [word for word in parts if not any(re.fullmatch(pattern, word) for pattern in known)]
    rest = ["in", *rest] if parts[:1] == ["in"] else rest  # The input, and not "in dB".
    is_open = any(word in ("lag", "loss", "attenuation") for word in parts)
    sign = 0 if is_open else -1 if re.match(r"[-−–] ?[^\W\d]", name) else 1
    return Heading(role, unit, nodes or " ".join(rest), sign) if role else Heading()


def _spice_function(written: str) -> str:
    function = written[1 : written.index("(")].lower()
    return {"db": " dB ", "p": " phase ", "m": " abs ", "r": " real ", "i": " imag ", "": " "}[function]


def _settled_role(role: str, unit: str) -> str:
    """The unit outranks the name, as in "Gain (Degree)" and "dB re 1 V"."""
    if unit in ("dB", "dB level"):
        return "gain"
    if role in ("real", "imaginary", "phase"):
        return role
    if unit in ("deg", "rad"):
        return "phase"
    return "gain" if role == "gain" or unit else ""


def _first(patterns: dict[str, str], parts: list[str]) -> str:
    return next(
        (key for key, each in patterns.items() if any(re.fullmatch(each, word) for word in parts)), ""
    )


# The words of the `columns` setting.
COLUMN_WORDS = {
    **{unit: Heading("frequency", unit) for unit in FREQUENCY_UNITS},
    **{f"log-{unit}": Heading("frequency", unit, logarithmic=True) for unit in _LOGARITHMS},
    "frequency": Heading("frequency"),
    "dB": Heading("gain", "dB"),
    "-dB": Heading("gain", "dB", sign=-1),
    "linear": Heading("gain", "linear"),
    "gain": Heading("gain"),
    "deg": Heading("phase", "deg"),
    "-deg": Heading("phase", "deg", sign=-1),
    "rad": Heading("phase", "rad"),
    "-rad": Heading("phase", "rad", sign=-1),
    "phase": Heading("phase"),
    "real": Heading("real"),
    "imaginary": Heading("imaginary"),
    "-real": Heading("real", sign=-1),
    "-imaginary": Heading("imaginary", sign=-1),
    "skip": Heading(),
}
