"""The least and the greatest value that a fact can have, however unlikely, by the name of its column.

The registry's files and the donors that a `supply` adds are both held to these. Each is in its fact's unit.
"""

from math import inf

CENTURY = 36525  # days

POSSIBLE_RANGES: dict[str, tuple[float, float]] = {
    "donor_age": (0, 120),
    "d_weight": (0.3, 400),
    "r_weight": (0.3, 400),
    "d_height": (20, 260),
    "r_height": (20, 260),
    "time_since_prev_txp": (0, CENTURY),
    "crea": (0, inf),
    "bili": (0, inf),
    "inr": (0, 100),
    "sodium": (80, 220),
    "albu": (0, inf),
    "variable_value": (0, inf),
    "profile_min_donor_age": (0, inf),
    "profile_max_donor_age": (0, inf),
    "profile_min_weight": (0, inf),
    "profile_max_weight": (0, inf),
}

# Each lab value has its unit, the other unit in use, the factor between them, and its highest likely value.
LAB_UNITS = {
    "crea": ("mg/dl", "µmol/l", 88.4, 30),
    "bili": ("mg/dl", "µmol/l", 17.1, 100),
    "albu": ("g/dl", "g/l", 10, 10),
}
