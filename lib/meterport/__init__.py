"""Smart meter decoders: bytes in, readings out. Calls go one way:

             bytes      frame         objects        fields     reading
    ASCII    decoder    ascii.frame   ascii.parser   mapping    reading
    DLMS     decoder    dlms.stream   cosem.layout   mapping    reading

What only some meters or messages need is imported by the function that needs it.
"""

from meterport.decoder import Decoder as Decoder
