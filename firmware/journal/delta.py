"""Stores a reading's JSON as its difference from the one before: about 25 bytes for 1,000.

Working on the text means that a replay is byte for byte what would have been sent live, and that
a new field never changes this format. The text is cut at its commas, and an edit replaces the end
of one member. Edits are written in nibbles, here as hex digits:

    number of edits; then for each: members skipped, 2 * bytes dropped + (1 if another number of
    bytes is added, which then follows), the added bytes as indexes in _ALPHABET
"""

if False:  # types only
    from collections.abc import Iterator

_ALPHABET = b'0123456789.-+:"T'  # all that numbers and timestamps need


def _number(value: int) -> str:
    return "f" * (value // 15) + "%x" % (value % 15)


def _members(pieces: "list[bytes]") -> "Iterator[bytes]":
    """The text between its commas, without the closing brace. Pieces begin at a comma."""
    for index, piece in enumerate(pieces):
        start, last = int(index > 0), len(piece) - (index == len(pieces) - 1)
        while (end := piece.find(b",", start)) >= 0:  # `split` would take four times the piece's size
            yield piece[start:end]
            start = end + 1
        yield piece[start:last]


def _shared_length(old: bytes, new: bytes) -> int:
    length = old.find(b":") + 1  # the name is nearly always the same, so skip it in one step
    if old[:length] != new[:length]:
        length = 0
    shortest = min(len(old), len(new))
    while length < shortest and old[length] == new[length]:
        length += 1
    return length


def difference(before: "list[bytes]", after: "list[bytes]") -> "bytes | None":
    """None if more than numbers and times changed. Both are JSON objects."""
    if sum(piece.count(b",") for piece in before) != sum(piece.count(b",") for piece in after):
        return None
    edits = []
    skipped = 0
    for old, new in zip(_members(before), _members(after)):
        if old == new:
            skipped += 1
            continue
        kept = _shared_length(old, new)
        dropped, added = len(old) - kept, len(new) - kept
        edit = _number(skipped) + _number(2 * dropped + (added != dropped))
        if added != dropped:
            edit += _number(added)
        for at in range(kept, len(new)):
            index = _ALPHABET.find(new[at : at + 1])
            if index < 0:
                return None
            edit += "%x" % index
        edits.append(edit)
        skipped = 0
    nibbles = _number(len(edits)) + "".join(edits)
    return bytes.fromhex(nibbles + "0" * (len(nibbles) % 2))


def apply(before: "list[bytes]", change: bytes) -> "list[bytes]":
    """Pieces that stay the same are shared with `before`."""
    nibbles = (int(digit, 16) for digit in change.hex())

    def number() -> int:
        value = 0
        while (nibble := next(nibbles)) == 15:
            value += 15
        return value + nibble

    pieces = list(before)
    index, end = 0, -1
    for _ in range(number()):
        for _ in range(number() + 1):
            if end == len(pieces[index]):
                index, end = index + 1, 0
            piece = pieces[index]
            end = piece.find(b",", end + 1)
            if end < 0:
                end = len(piece) - (index == len(pieces) - 1)
        dropped, resized = divmod(number(), 2)
        added = bytes([_ALPHABET[next(nibbles)] for _ in range(number() if resized else dropped)])
        pieces[index] = piece[: end - dropped] + added + piece[end:]
        end += len(added) - dropped
    return pieces
