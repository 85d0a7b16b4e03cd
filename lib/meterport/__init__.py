"""Smart meter decoders: bytes in, readings out. The way through is one-way:

            bytes      frame          objects          fields           reading
    ASCII   decoder    dsmr.frame     lines.objects    lines.telegram   dsmr.telegrams
    DLMS    openings   dlms.reader    cosem.push       cosem.lists      dlms.pushes

A message that is the last one with other numbers goes straight from its frame to the reading. Whatever
only some meters or messages need is imported when one calls for it.
"""

from meterport.decoder import Decoder as Decoder
