"""What a battery or a charger steers by. Import is positive, and values are in thousandths."""

if False:  # types only
    from meterport.reading import Reading

PHASES = ("_l1", "_l2", "_l3")


def measured(reading: "Reading", pattern: str, phase: str) -> "int | None":
    """A phase's value, such as "power%s_w". On a single phase, a meter may send only the total."""
    value = reading.get(pattern % phase, 3)
    if value is None and phase == "_l1" and _is_single_phase(reading):
        return reading.get(pattern % "", 3)
    return value


def phase_powers(reading: "Reading") -> "list[int] | None":
    """Three powers that add up to the total, as batteries expect. None if the meter has none for its phases.

    On a three-wire grid the meter gives 0 for each. What the phases lack goes to the largest, or else to L1.
    """
    total = reading.get("power_w", 3)
    sent = [measured(reading, "power%s_w", phase) for phase in PHASES]
    if sent[0] is None or sent[1] is not None and sent[2] is None:
        return None
    powers = [power or 0 for power in sent]
    if total is not None:
        powers[powers.index(max(powers, key=abs))] += total - sum(powers)
    return powers


def current(reading: "Reading", phase: str) -> "int | None":
    """Most meters send it unsigned. The sign is that of the phase's power, or else of the total."""
    amperes = measured(reading, "current%s_a", phase)
    watts = reading.get("power%s_w" % phase) or reading.get("power_w")
    return -abs(amperes) if amperes and watts and watts < 0 else amperes


def _is_single_phase(reading: "Reading") -> bool:
    """Three-wire meters leave out L2, so L3 is what tells."""
    has = [reading.get(name) is not None for name in ("current_l1_a", "current_a", "current_l3_a")]
    return (has[0] or has[1]) and not has[2]
