"""What the 3.3 V rail supplies from reset onwards. docs/board.md gives the source of each figure."""

from dataclasses import dataclass

from board.figures import from_firmware

# ESP32-C3-WROOM-02 datasheet, in mA.
CPU_MA = {80: 15, 160: 20}  # by MHz, in modem sleep
RECEIVE_MA = 84
TRANSMIT_MA = 345  # the peak, in 802.11b at full power. No saving is counted for less.

# Assumed.
BOOT_MA = 50
FLASH_MA = 25
EXTRAS_MA = 6  # data pull-up, LED, comparator, dividers
CALIBRATION_S = 0.06
AIR_S_PER_BYTE = 1.5 * 8 / 1e6  # 1 Mbit/s, as 802.11b may stay on, and half again for headers and retries
FRAME_S = 0.003  # a probe, handshake, beacon or acknowledgement
READING_BYTES = 1500
PIECE_BYTES = 4100  # the longest message of a replay
ANSWER_PIECE_BYTES = 512
PAGE_BYTES = 50_000  # the dashboard with a language
FIGURES_BYTES = 20_000  # the answers that fill its first screen, at the end of a day

Steps = list[tuple[float, float]]  # seconds, mA


@dataclass(frozen=True)
class Mode:
    """A row of the firmware's MODES."""

    name: str
    dbm: int
    wait_ms: int
    bytes_per_s: int


MODES = [Mode(*row) for row in from_firmware("hardware/power", "MODES")]


def profile(mode: Mode = MODES[0], calibration_s: float = CALIBRATION_S) -> dict[str, Steps]:
    """The phases of a hard day, back to back and in order."""
    idle = CPU_MA[from_firmware("hardware/power", "CLOCK_MHZ")]

    def burst(on_air_s: float, period_s: float, between_ma: float = RECEIVE_MA) -> Steps:
        return [(on_air_s, TRANSMIT_MA + FLASH_MA), (max(period_s - on_air_s, FRAME_S), between_ma)]

    doze = [(0.1 - FRAME_S, idle), (FRAME_S, RECEIVE_MA)]  # modem sleep wakes for each beacon
    piece_s = PIECE_BYTES / mode.bytes_per_s
    at_once = from_firmware("hardware/power", "BURST_BYTES") + ANSWER_PIECE_BYTES
    paced = burst(ANSWER_PIECE_BYTES * AIR_S_PER_BYTE, ANSWER_PIECE_BYTES / mode.bytes_per_s)
    page_pieces = (PAGE_BYTES + FIGURES_BYTES - at_once) // ANSWER_PIECE_BYTES
    phases: dict[str, Steps] = {
        "boot": [(0.3, BOOT_MA), (mode.wait_ms / 1000, idle)],
        "calibration": [(calibration_s, TRANSMIT_MA)],
        "scan": burst(FRAME_S, 0.12) * 13,
        "join": burst(FRAME_S, 0.05) * 16,
        "publishing": (burst(READING_BYTES * AIR_S_PER_BYTE, 0.2) + doze * 8) * 2,
        "replay": burst(PIECE_BYTES * AIR_S_PER_BYTE, piece_s, RECEIVE_MA + FLASH_MA) * 6,
        "page": burst(at_once * AIR_S_PER_BYTE, 0) + paced * page_pieces,
        "update": burst(4 * FRAME_S, piece_s, RECEIVE_MA + FLASH_MA) * 4,
    }
    return {name: [(s, ma + EXTRAS_MA) for s, ma in steps] for name, steps in phases.items()}


def duration(steps: Steps) -> float:
    return sum(seconds for seconds, _ in steps)
