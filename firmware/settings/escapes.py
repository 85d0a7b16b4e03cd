"""JSON writes an emoji as two escapes, and MicroPython's parser leaves them apart."""


def join_halves(text: str) -> str:
    whole, high = "", 0
    for character in text:
        code = ord(character)
        if high and 0xDC00 <= code <= 0xDFFF:
            whole, high = whole + chr(0x10000 + (high - 0xD800 << 10) + code - 0xDC00), 0
        elif high or 0xDC00 <= code <= 0xDFFF:
            high = code
            break
        elif 0xD800 <= code <= 0xDBFF:
            high = code
        else:
            whole += character
    if high:
        raise ValueError("an escape such as \\ud83c is only half a character")
    return whole
