"""Installs MicroPython itself, through esptool."""

from dataclasses import dataclass
from pathlib import Path

from esptool import cmds
from esptool.loader import ESPLoader
from esptool.targets import CHIP_DEFS
from esptool.util import FatalError, flash_size_bytes

from p1dongle.deploy import backup, ports
from p1dongle.deploy.backup import BLOCK, PARTITION_TABLE
from p1dongle.deploy.bundle import CHIPS
from p1dongle.errors import UserError

IMAGE_MAGIC = b"\xe9"
CHIP_ID = slice(12, 14)
LEAST_FLASH = 4 << 20
BAUD = 460_800


@dataclass(frozen=True)
class Image:
    data: bytes
    chip: str  # as esptool names it
    offset: int
    files_at: int  # where this MicroPython keeps its file system


def load(path: Path) -> Image:
    """The chip comes from the image's own header, and the offset from the chip."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    advice = "take the .bin file (not .app-bin or .uf2) from https://micropython.org/download/"
    if not data.startswith(IMAGE_MAGIC):
        raise UserError(f"{path} is not an ESP32 image; {advice}")
    for chip in (CHIP_DEFS[name] for name in CHIPS):
        if int.from_bytes(data[CHIP_ID], "little") == chip.IMAGE_CHIP_ID:
            table = data[PARTITION_TABLE - chip.BOOTLOADER_FLASH_OFFSET :].ljust(BLOCK, b"\xff")
            if not (files_at := backup.file_system_start(table)):
                raise UserError(f"{path} lacks a bootloader and a partition table; {advice}")
            return Image(data, chip.CHIP_NAME, chip.BOOTLOADER_FLASH_OFFSET, files_at)
    raise UserError(f"{path} is for a chip that p1dongle does not run on; use an ESP32, ESP32-C3 or ESP32-S3")


def install(image: Image, port: str, erase: bool, backup_to: Path | None = None, back_up: bool = True) -> str:
    """Other firmware is saved and erased. Returns how to put it back, if there was any."""
    if not erase and image.offset + len(image.data) > image.files_at:
        raise UserError("this image reaches into the board's files; add --erase if they may go")
    ports.check(port)
    way_back = ""
    try:
        with cmds.detect_chip(port) as loader:
            try:
                _check_chip(loader, image)
                loader = cmds.run_stub(loader)
                loader.change_baud(BAUD)
                cmds.attach_flash(loader)
                size = _flash_size(loader)
                if backup.is_foreign(loader.read_flash, image.files_at):
                    erase = True  # or MicroPython would take what is left for a damaged file system
                    if back_up:
                        way_back = _back_up(loader, size, backup_to or backup.default_path(image.chip), port)
            except UserError:
                cmds.reset_chip(loader)
                raise
            cmds.write_flash(loader, [(image.offset, image.data)], erase_all=erase)
            cmds.reset_chip(loader)
    except (FatalError, *ports.GONE, StopIteration) as error:
        cause = str(error).strip().partition("\n")[0] if isinstance(error, FatalError) else ""
        raise UserError(
            f"esptool failed: {cause or 'the chip stopped responding, or its port is gone'}\n"
            "Hold the board's BOOT button while you plug it in, and try again"
        ) from None
    return way_back


def _check_chip(loader: ESPLoader, image: Image) -> None:
    if loader.CHIP_NAME != image.chip:
        raise UserError(
            f"the board has an {loader.CHIP_NAME}, but the image is for an {image.chip}. "
            "Nothing was written; download the image for your chip"
        )
    if (
        loader.secure_download_mode
        or loader.get_secure_boot_enabled()
        or loader.get_flash_encryption_enabled()
    ):
        raise UserError(
            "the board's maker has locked it with secure boot or flash encryption, so other firmware "
            "cannot start on it. Nothing was written"
        )


def _flash_size(loader: ESPLoader) -> int:
    name = cmds.detect_flash_size(loader)
    size = flash_size_bytes(name) or LEAST_FLASH  # esptool assumes the same of a flash that it does not know
    if size < LEAST_FLASH:
        raise UserError(f"the board has {name} of flash, and p1dongle needs 4MB. Nothing was written")
    return size


def _back_up(loader: ESPLoader, size: int, path: Path, port: str) -> str:
    print(f"The board holds other firmware. Saving it to {path}, which takes a few minutes.", flush=True)
    backup.save(path, lambda: cmds.read_flash(loader, 0, size, flash_size="detect"))
    way_back = backup.way_back(path, port)
    print(way_back, flush=True)  # now, in case a later step fails
    return way_back
