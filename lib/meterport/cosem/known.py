"""The known lists of bare values, other than Kaifa's. A list is one entry: makes, shape and names.

- The makes are names from `vendors`. None at all will do for a shape that no other meter shares.
- The shape has a letter for each value: L for 32 or 64 bits, H for 16, e for an enum or boolean, c for a
  clock, and s for any other string. A `*` stands for whatever follows.
- The names are written as for `--list`, with the power of ten that gives W, Wh, var, varh, V or A.
"""

_VOLTS = "32.7.0*0.1,52.7.0*0.1,72.7.0*0.1"
_AMPERES = "31.7.0*0.01,51.7.0*0.01,71.7.0*0.01"
_POWERS = "1.7.0,2.7.0,3.7.0,4.7.0"
_PHASES = "21.7.0,41.7.0,61.7.0,22.7.0,42.7.0,62.7.0"
_TOTALS = "1.8.0,2.8.0,3.8.0,4.8.0"
_TARIFFS = "1.8.0,1.8.1,1.8.2,2.8.0,2.8.1,2.8.2"
_BURGENLAND = "32.7.0,52.7.0,72.7.0," + _AMPERES + ",1.7.0,2.7.0,1.8.0,2.8.0"
_CROATIA = _TARIFFS + ",5.8.0,6.8.0,7.8.0,8.8.0,1.7.0,2.7.0,13.7.0*0.001," + _PHASES

LISTS = (
    # Slovenia: energy, power, nine values, one phase, and Celje
    ("ISK", "ssesLLLLLLLL", ("42.0.0,96.1.3,96.3.10,96.14.0", _TARIFFS, "3.8.0,4.8.0")),
    ("ISK", "ssLLLLHHHHHHLLLLLL", ("42.0.0,96.1.3", _POWERS, _VOLTS, _AMPERES, _PHASES)),
    ("ISK LGZ", "sLLLLLLLL", ("42.0.0,1.7.0,2.7.0", _TARIFFS)),
    ("ISK LGZ", "ssLLLLHLL", ("42.0.0,96.1.3", _POWERS, "32.7.0*0.1,-,-")),
    ("ISK LGZ", "ssHHHHHHLLLL", ("42.0.0,96.1.3", _VOLTS, _AMPERES, _POWERS)),
    # Vienna
    ("ISK LGZ SMS", "cLLLLLLLL", ("1.0.0", _TOTALS, _POWERS)),
    # Burgenland, without and with the phase angles
    ("", "HHHHHHLLLLs", (_BURGENLAND, "96.1.0")),
    ("", "HHHHHHLLLLHHHs", (_BURGENLAND, "-,-,-,96.1.0")),
    # Carinthia and Wels
    ("", "ssssLLLLLL", ("-,96.1.0,-,-", _TOTALS, "1.7.0,2.7.0")),
    ("", "ssssLLLLLLss", ("-,96.1.0,-,-", _TOTALS, "1.7.0,2.7.0")),
    # Croatia
    ("", "sssLLLLLLLLLLLLHLLLLLLHHHHHH*", ("96.1.0,-,-", _CROATIA, _VOLTS, _AMPERES)),
)
