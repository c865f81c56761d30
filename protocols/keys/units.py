"""The units that people write after a number."""

import re
from typing import Any

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
HERTZ = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
METRES = {"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
_BY_KEY_ENDING: dict[str, dict[str, float]] = {
    "_db": {"db": 1},
    "_dbm": {"dbm": 1},
    "_hz": HERTZ,
    "symbol_rate": HERTZ,
    "evm": {"%": 0.01},
    "_degrees": {"°": 1, "deg": 1, "degrees": 1},
}
UNITS = sorted({*SECONDS, *(unit for units in _BY_KEY_ENDING.values() for unit in units)}, key=len, reverse=True)


def in_own_unit(key: str, value: Any) -> Any:
    """A key whose name gives its unit takes that unit after the number too.

    >>> in_own_unit("snr_db", "10 db"), in_own_unit("doppler_hz", "2 khz"), in_own_unit("g_sr", "10 db")
    (10, 2000, '10 db')
    """
    units = next((units for ending, units in _BY_KEY_ENDING.items() if key.endswith(ending)), None)
    if units and isinstance(value, list):
        return [in_own_unit(key, item) for item in value]
    if units and isinstance(value, str) and (parts := re.fullmatch(rf"({NUMBER})\s*({'|'.join(units)})", value)):
        number = float(f"{float(parts[1]) * units[parts[2]]:.15g}")
        return int(number) if number.is_integer() else number
    return value
