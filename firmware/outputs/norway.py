"""Norway bills a step, chosen by the mean of the month's three highest hours on different days."""

from micropython import const

if False:  # types only
    from typing import Any

NAME_LENGTH = const(10)  # a peak for each day
_DAYS = const(3)


def select(peaks: "dict[str, int]", today: str) -> "list[tuple[str, int]]":
    month = sorted(peak for peak in peaks.items() if peak[0][:7] == today[:7])
    while len(month) > _DAYS:
        month.remove(min(month, key=lambda peak: peak[1]))
    return month


def figures(peaks: "list[tuple[str, int]]", today: str, settings: "dict[str, Any]") -> "dict[str, Any]":
    """Until the third day, the mean and the step are those of the days so far."""
    bounds = [round(float(step) * 1000) for step in settings["capacity.steps"].split(",")]
    margin = 0 if settings["capacity.limit_in_lower_step"] else 1
    total, days = sum(watts for _, watts in peaks), len(peaks)
    passed = len([bound for bound in bounds if days and total > bound * days - margin])
    found = {"step": passed + 1, "step_from_w": bounds[passed - 1] if passed else 0}
    if days:
        found["billing_w"] = (total + days // 2) // days
    if passed < len(bounds):
        found["step_to_w"] = bounds[passed]
    # The bill is for three days, and low ones may yet bring the mean down to a lower step.
    sums_in_reach = [bound * _DAYS - margin for bound in bounds if total <= bound * _DAYS - margin]
    if sums_in_reach:
        found["limit_w"] = _limit(peaks, today, sums_in_reach[0])
    return found


def _limit(peaks: "list[tuple[str, int]]", today: str, highest_sum: int) -> int:
    """Today counts along with the two highest other days. Those that are still to come get as much."""
    others = sorted(watts for name, watts in peaks if name != today)[1 - _DAYS :]
    share = (highest_sum - sum(others)) // (_DAYS - len(others))
    return max(share, dict(peaks).get(today, 0))
