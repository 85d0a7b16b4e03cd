"""ASCII telegrams (DSMR 2.2 to 5, eMUCS P1 and A1, and their relatives), from bytes to objects.

    frame -> telegram -> parser
    (CRC)    (its lines) (one line)

`recovery` and `structure` deal with a CRC that is wrong or missing. `text` and `profile` read the lines
that hold no plain number.
"""
