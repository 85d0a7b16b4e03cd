"""machine.Pin, and what the pins are wired to."""

from collections.abc import Callable

from p1dongle.sim.esp32.api import Exposed
from p1dongle.sim.esp32.core import Core

# Usable pins. Those of the flash bus exist, but touching one crashes the chip.
PINS = {
    "esp32": {*range(6), *range(12, 20), 21, 22, 23, 25, 26, 27, *range(32, 40)},
    "esp32c3": {*range(12), *range(18, 22)},
    "esp32s3": {*range(22), *range(33, 49)},
}
INPUT_ONLY = {"esp32": range(34, 40)}  # these have no pull resistors either
QUICK_PINS = 30  # as many as fit the masks in each answer
SCHEDULER_DEPTH = 8  # further interrupts are lost


class Pin(Exposed):
    API = "init value on off toggle irq __call__"
    STAND_IN = "Pin"
    IN, OUT, OPEN_DRAIN = 1, 3, 7
    PULL_DOWN, PULL_UP = 1, 2
    IRQ_RISING, IRQ_FALLING = 1, 2

    def __init__(self, gpio: "Gpio", number: int) -> None:
        self._gpio, self.number, self.id = gpio, number, number + 1
        self.mode, self.latch = self.IN, 0
        self.pull: int | None = None
        self.trigger = self.last_level = 0
        self.shown: int | None = None  # the level that the console last told of

    def init(self, mode: int | None = None, pull: int | None = -1, *, value: object = None) -> None:
        input_only = self.number in INPUT_ONLY.get(self._gpio.chip.name, ())
        if input_only and mode in (self.OUT, self.OPEN_DRAIN):
            raise ValueError("pin can only be input")
        self._gpio.before_change()
        self.latch = self.latch if value is None else int(bool(value))
        self.mode = self.mode if mode is None else mode
        self.pull = self.pull if pull == -1 or input_only else pull
        self._gpio.changed(self)

    def value(self, level: object = None) -> int | None:
        if level is None:
            return self._gpio.level(self)
        self.init(value=level)
        return None

    __call__ = value

    def irq(self, trigger: int) -> None:
        """The stand-in keeps the handler."""
        if trigger & ~(self.IRQ_RISING | self.IRQ_FALLING):
            raise NotImplementedError("the simulator has only interrupts on edges")
        self.trigger, self.last_level = trigger, self._gpio.level(self)
        self._gpio.interrupts = [pin for pin in self._gpio.interrupts if trigger or pin is not self]

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    def toggle(self) -> None:
        self.value(not self.latch)

    @property
    def driven(self) -> int | None:
        """The level that the chip puts on the pin."""
        return (
            self.latch if self.mode == self.OUT or self.mode == self.OPEN_DRAIN and not self.latch else None
        )


class Gpio:
    def __init__(self, chip: Core) -> None:
        self.chip = chip
        self.before_change: Callable[[], None] = lambda: None
        self.rewire()
        self.levels = self.latches = 0
        self.interrupts: list[Pin] = []  # whose handlers are still to run
        self._pins: dict[int, Pin] = {}

    def rewire(self) -> None:
        pins = self.chip.world.wiring.pins
        self.roles = {number: role for role, number in pins.items()}
        self.requested = "request" not in pins  # without a pin it is wired high

    def pin(self, number: int | Pin, *args: int | None, **options: int | None) -> Pin:
        number = number.number if isinstance(number, Pin) else number
        if number not in PINS[self.chip.name]:
            raise ValueError("invalid pin")
        if number not in self._pins:
            self._pins[number] = Pin(self, number)
            self.refresh()
        if args or options:
            self._pins[number].init(*args, **options)
        return self._pins[number]

    def level(self, pin: Pin) -> int:
        if (driven := pin.driven) is not None:
            return driven
        world, role = self.chip.world, self.roles.get(pin.number, "")
        if role == "button":
            return int(not world.button_down)  # every board pulls its boot pin up
        if role in world.wires and (idle_level := world.wires[role].idle_level) is not None:
            return idle_level
        return int(pin.pull == Pin.PULL_UP)

    def changed(self, pin: Pin) -> None:
        world, role = self.chip.world, self.roles.get(pin.number)
        if role == "request":
            self.requested = pin.driven == (not world.wiring.request_active_low)
            if pin.driven is not None and not self.requested:
                world.violation("Data Request was driven low")
        elif role == "led":
            world.show_led(pin.driven == (not world.wiring.led_active_low))
        elif role in (None, "aux_rx", "aux_tx") and pin.driven not in (
            None,
            pin.shown,
        ):  # as a script's relay
            pin.shown = pin.driven
            world.say(f"GPIO{pin.number} is {'high' if pin.driven else 'low'}")
        self.refresh()

    def forget_handlers(self) -> None:
        for pin in self._pins.values():
            pin.irq(0)

    def refresh(self) -> None:
        levels = latches = 0
        for pin in self._pins.values():
            level = self.level(pin)
            if pin.number < QUICK_PINS:
                levels, latches = levels | level << pin.number, latches | pin.latch << pin.number
            if pin.trigger and pin.last_level != level:
                pin.last_level, edge = level, Pin.IRQ_RISING if level else Pin.IRQ_FALLING
                if pin.trigger & edge and len(self.interrupts) < SCHEDULER_DEPTH:
                    self.interrupts.append(pin)
        self.levels, self.latches = levels, latches
