"""A pin, as people write it. Whether the chip has it to spare is for hardware/pin_rules.py to say."""


def gpio(text: str) -> "int | str":
    text = text.lower() or "auto"
    if text in ("auto", "none", "-1"):
        return "auto" if text == "auto" else "none"
    for label in "gpio", "io":
        if text.startswith(label):
            text = text[len(label) :].strip()
    if not (text.isdigit() and len(text) < 10):
        raise ValueError("must be a GPIO number, auto or none")
    return int(text)
