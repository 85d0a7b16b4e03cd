"""What a script on a p1dongle gets from `import dongle`. docs/scripts.md shows how to use it.

A script may define `on_reading(reading)`, which is called for each message of the meter, and
`async def run()`, which is started once. The classes here are for annotations: a script does not make them.
"""

from collections.abc import Awaitable, Callable
from typing import Any, Literal, NamedTuple

class Reading:
    """One message of the meter. The next one refills the same object."""

    def get(self, name: str, /, decimals: int = 0) -> int | None:
        """A field such as `power_w`, times 10**decimals, as a whole number. None if the meter lacks it."""

    def text(self, name: str, /) -> str | None:
        """A field with all its decimals, or a time or a text."""

    def names(self) -> list[str]:
        """The names of the numbers that are present."""

    def to_json(self) -> str: ...

class Output:
    """A pin that is on only while the script runs and the meter speaks."""

    def value(self, on: object = ..., /) -> bool:
        """Switches it, if given an argument. Returns whether it is on."""

    def on(self) -> None: ...
    def off(self) -> None: ...

class Sensor:
    def set(self, value: float | str | None, /) -> None:
        """None is unknown."""

class Switch:
    def value(self, on: object = ..., /) -> bool:
        """Switches it, if given an argument. Returns whether it is on."""

class LocalTime(NamedTuple):
    year: int
    month: int
    day: int
    hour: int
    minute: int
    second: int
    weekday: int  # 0 is Monday

class Response(NamedTuple):
    status: int  # 0 if no answer came, and `body` then says why
    body: bytes  # the first 2,000

def reading() -> Reading | None:
    """The latest reading, or None while the meter is silent."""

def silent_for() -> int:
    """Seconds since the last reading, or since the start if there has been none."""

def uptime() -> int:
    """Seconds since the start. It never jumps, so use it to measure a while."""

def local_time() -> LocalTime | None:
    """None until the dongle knows the time."""

def price(kind: Literal["import", "export", "spot"] = "import") -> float | None:
    """What a kWh costs now. The first two need a contract, and `spot` needs day-ahead prices."""

def price_rank() -> int | None:
    """1 in today's cheapest hour and 24 in its dearest. None without the whole day's prices."""

def headroom() -> int | None:
    """The watts that may be drawn for the rest of the period without raising the capacity tariff."""

def peak_warning() -> bool:
    """Whether the present load is about to raise the capacity tariff."""

def output(gpio: int, /, active_low: bool = False) -> Output:
    """It begins off. The firmware's own pins are refused."""

def sensor(name: str, /, unit: str = "", **options: Any) -> Sensor:
    """A value in Home Assistant. Options such as `device_class` go into its MQTT discovery."""

def switch(name: str, /, default: bool = False) -> Switch:
    """A switch in Home Assistant. It keeps its position through a restart."""

def remember(key: str, value: Any, /) -> None:
    """Keeps a value that JSON can hold through a restart. None forgets it."""

def recall(key: str, /, default: Any = None) -> Any: ...
def publish(topic: str, payload: Any, /, retain: bool = False) -> Awaitable[bool]:
    """To `p1dongle/<id>/topic`, or to the topic after a leading slash. True once the broker has it.

    What is not text or bytes goes as JSON. It is sent even if you do not await it.
    """

def subscribe(topic: str, handler: Callable[[str], object], /) -> None:
    """Calls the handler with the text of each message. The topic is written as for `publish`."""

def request(
    method: str, url: str, /, body: Any = b"", headers: dict[str, str] | None = None
) -> Awaitable[Response]:
    """Plain HTTP, with ten seconds for the answer. It is sent even if you do not await it.

    A body that is not text or bytes goes as JSON.
    """
