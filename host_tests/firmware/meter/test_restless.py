"""What the decoder keeps loaded on the dongle while telegrams change in more than their digits."""

from host_tests.meterport.ascii.telegrams import DSMR5, telegram
from p1dongle.sim.meters.base import P1_LINE

ON_DEMAND = "sorted(name for name in sys.modules if name[1:].isdigit() or name == 'meterport.fields')"


class Meter:
    line = P1_LINE

    def __init__(self, line):
        self._line = line

    def messages(self, start):
        for second in range(10**6):
            yield second, telegram(*DSMR5, self._line(second))


def loaded_at_rest(dongle, line):
    """What is loaded in every one of some seconds, and what in any."""
    device = dongle(meter=Meter(line), speed=200)
    device.run_for(60)
    samples = []
    for _ in range(6):
        device.run_for(0.7)
        samples.append(set(device.evaluate(ON_DEMAND)))
    assert device.get_json("/api/status")["meter"]["messages"] > 40
    return set.intersection(*samples), set.union(*samples)


def test_a_sign_loads_nothing_and_a_changing_text_only_keeps_its_own_code(dongle):
    _, steady = loaded_at_rest(dongle, lambda second: "1-0:41.7.0(00.047*kW)")
    _, signed = loaded_at_rest(dongle, lambda second: "1-0:41.7.0(%s00.047*kW)" % ("-" * (second % 3 == 0)))
    assert signed == steady and "meterport.fields" not in steady
    always, ever = loaded_at_rest(dongle, lambda second: "0-0:96.13.1(%s)" % ("41" * (second // 3 % 2 + 1)))
    assert always == ever and len(always - steady) == 2  # texts, and the code that says which kind one is
