"""Typed lists, in which a comma may part two items or stand for the decimal point. See check.py."""


def steps(text: str) -> str:
    """2,5,10 is three steps. Where blanks or semicolons part them, as in "2,5, 10", a comma is decimal."""
    text = text.lower().replace("kw", "").strip(" ,;")
    items = [item.strip(",") for item in text.replace(";", " ").split() if item != ","]
    if len(items) == 1:
        items = items[0].split(",")
    elif any(item.count(",") > 1 or "," in item and "." in text for item in items):
        raise ValueError("a comma here may part two steps or begin decimals: write them as 2,5; 5; 10")
    items = [item.replace(",", ".") for item in items]
    previous = 0.0
    for item in items or [""]:
        if not item.replace(".", "", 1).isdigit() or float(item) <= previous:
            raise ValueError("must be rising numbers, as 2,5,10 or, with decimals, as 2,5; 7,5; 10")
        previous = float(item)
    return ",".join(items)


def scales(text: str) -> str:
    """Each item begins with a letter, so a comma before a digit is decimal."""
    from meterport.options import parse_scales

    text = "=".join(side.strip() for side in text.lower().replace(":", "=").split("="))
    for digit in "01":
        text = text.replace("," + digit, "." + digit)
    text = ",".join(text.replace(";", " ").replace(",", " ").split())
    parse_scales(text)
    return text


def names(text: str) -> str:
    """What follows a star is a scale. "*0,1,1.7.0" has no other meaning, as a code has dots."""
    from meterport.options import parse_lists

    text = "".join(text.split()).replace("*0,", "*0.")
    parse_lists(text)
    return text


PARSERS = {"steps": steps, "scales": scales, "names": names}  # by a setting's kind
