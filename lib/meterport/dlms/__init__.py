"""Carries DLMS messages up from the wire: their frames, their parts and their encryption.

stream -> hdlc, mbus or bare -> transfer -> cipher -> `cosem` for a push, `ascii` for a telegram
          (one frame)           (its parts) (gcm)
"""
