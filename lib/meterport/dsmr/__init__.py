"""ASCII telegrams (DSMR 2.2 to 5, eMUCS P1 and A1, and their relatives), from bytes to a reading.

    frame, crc -> telegrams -> Reading

`meterport.lines` says what a telegram's lines mean. `recovery` and `unchecked` load only for a telegram
whose CRC is wrong or missing.
"""
