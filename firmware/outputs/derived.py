"""The entities that are no plain number. Home Assistant's templates work them out, so the dongle need not."""

if False:  # types only
    from typing import Any

# A state may have 255 characters, and a message 1,024. Without a message the state is empty.
_TEXT = "{{ value_json.text_message | default('') | truncate(255, true, '...', 0) }}"
# The log is in the meter's order, and a new meter fills it with entries that have no time or no real length.
_LAST_FAILURE = (
    "{{ (value_json.power_failure_log | default([]) | selectattr('timestamp', 'defined')"
    " | selectattr('duration_s', 'defined') | selectattr('duration_s', 'lt', 2147483647)"
    " | sort(attribute='timestamp') | last | default({}))%s | default(None) }}"
)
_IS_CHEAP = "value_json.hour_rank <= 6 if value_json.hour_rank is defined else None"


def derive(name: str) -> "dict[str, Any]":
    """What takes the place of a number's template and classes."""
    if name == "text_message":
        return {"value_template": _TEXT}
    if name == "last_power_failure":
        return {"value_template": _LAST_FAILURE % "['timestamp']", "device_class": "timestamp"}
    if name == "last_power_failure_duration_s":
        return {"value_template": _LAST_FAILURE % "['duration_s']"}
    if name == "cheap_hour":
        return _in_words(_IS_CHEAP, ["off", "on"])
    words = "off on released" if name == "breaker" else "closed open released"
    return _in_words("value_json.%s_state | default(None)" % name, words.split())


def _in_words(number: str, words: "list[str]") -> "dict[str, Any]":
    """A word for 0, 1 and so on. Any other number gives an unknown state."""
    template = "{{ %r.get(%s) }}" % (dict(enumerate(words)), number)
    return {"value_template": template, "device_class": "enum", "options": words}
