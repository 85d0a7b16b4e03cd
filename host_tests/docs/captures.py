"""Messages of the kinds that the examples suppose."""

from host_tests.meterport.dlms.wire import group, hdlc, pairs, push, string, u16, u32
from host_tests.support.dongle import START_TIME
from p1dongle.bench.dsmr import telegram
from p1dongle.sim.meters.han import Smarty

WATTS = 1005  # in all but the encrypted one
TELEGRAM = telegram(second=5)
ENCRYPTED = Smarty().telegram(START_TIME)
FOUR_VALUES = hdlc(push(group(u32(7), u32(8), u32(WATTS), u16(2305))))
SIX_VALUES = hdlc(
    push(group(string(b"ISK1030700000042"), *map(u16, (2305, 2316, 2294)), u32(WATTS), u32(9000)))
)
WITHOUT_SCALERS = hdlc(
    push(
        group(
            *pairs(("0-0:42.0.0", string(b"XYZ1030700000042")), ("1.7.0", u32(WATTS))),
            *pairs(("31.7.0", u16(437)), ("32.7.0", u16(2305)), ("1.8.0", u32(9000))),
        )
    )
)


def as_xxd(data):
    rows = [(at, data[at : at + 16]) for at in range(0, len(data), 16)]
    return "".join(f"{at:08x}: {row.hex(' ', -2):39}  {'.' * len(row)}\n" for at, row in rows)
