"""DLMS pushes from HAN ports, and encrypted messages of either kind.

    reader -> hdlc, mbus or bare -> transfer -> cipher -> pushes, or the ASCII reader
              (one frame)           (its parts) (gcm)

A layer is imported when a message first needs it.
"""
