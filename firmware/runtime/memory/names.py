"""Importing this module makes MicroPython learn the firmware's commonest names, which the build adds to it.

Names are kept in pools that double. The one for more than 620 names takes 4.5 KB in one piece, and had better
be made at the start than in the middle of a first telegram.
"""

LOADED = True  # the build would leave out a module without code
