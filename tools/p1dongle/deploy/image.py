"""Installs MicroPython itself, through esptool."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from esptool import cmds
from esptool.loader import ESPLoader
from esptool.targets import CHIP_DEFS
from esptool.util import FatalError, flash_size_bytes

from p1dongle.deploy import backup, pinned, ports
from p1dongle.deploy.backup import BLOCK, PARTITION_TABLE
from p1dongle.deploy.bundle import CHIPS
from p1dongle.errors import UserError

IMAGE_MAGIC = b"\xe9"
CHIP_ID = slice(12, 14)
LEAST_FLASH = 4 << 20
BAUD = 460_800
USE_ANOTHER = "use an ESP32, ESP32-C3 or ESP32-S3"
HOLDS_OTHER_FIRMWARE = (
    "the board holds other firmware. Nothing was written; "
    "add --micropython to save that firmware to a file and then erase it"
)
HOLDS_A_SILENT_MICROPYTHON = (
    "the board seems to hold MicroPython, but that does not answer. Nothing was written; press the board's "
    "reset button and try again, or add --micropython to install it anew, which keeps the board's files"
)


@dataclass(frozen=True)
class Image:
    data: bytes
    chip: str  # as esptool names it
    offset: int
    files_at: int  # where this MicroPython keeps its file system


def chip_key(name: str) -> str:
    """Our name for a chip, from esptool's."""
    return name.lower().replace("-", "")


def load(path: Path) -> Image:
    try:
        return parse(path.read_bytes(), str(path))
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None


def parse(data: bytes, name: str) -> Image:
    """The chip comes from the image's own header, and the offset from the chip."""
    advice = "give --micropython no file, or take the one for your chip (not .app-bin or .uf2):" + "".join(
        f"\n  {image.url}" for image in pinned.IMAGES.values()
    )
    if not data.startswith(IMAGE_MAGIC):
        raise UserError(f"{name} is not an ESP32 image; {advice}")
    for chip in (CHIP_DEFS[key] for key in CHIPS):
        if int.from_bytes(data[CHIP_ID], "little") == chip.IMAGE_CHIP_ID:
            table = data[PARTITION_TABLE - chip.BOOTLOADER_FLASH_OFFSET :].ljust(BLOCK, b"\xff")
            if not (files_at := backup.file_system_start(table)):
                raise UserError(f"{name} lacks a bootloader and a partition table; {advice}")
            return Image(data, chip.CHIP_NAME, chip.BOOTLOADER_FLASH_OFFSET, files_at)
    raise UserError(f"{name} is for a chip that p1dongle does not run on; {USE_ANOTHER}")


def install(
    source: Image | Callable[[str], Image],
    port: str,
    erase: bool,
    backup_to: Path | None = None,
    back_up: bool = True,
    asked: bool = True,
) -> str:
    """Other firmware is saved and erased. Returns how to put it back, if there was any.

    The source is an image, or gives the one for the chip that is found. If the user has not `asked` for
    MicroPython, nothing of theirs is overwritten.
    """
    if isinstance(source, Image) and not erase and source.offset + len(source.data) > source.files_at:
        raise UserError("this image reaches into the board's files; add --erase if they may go")
    ports.check(port)
    way_back = ""
    try:
        with cmds.detect_chip(port) as loader:
            try:
                _check_chip(loader)
                image = source if isinstance(source, Image) else source(chip_key(loader.CHIP_NAME))
                _check_image(loader, image)
                loader = cmds.run_stub(loader)
                loader.change_baud(BAUD)
                cmds.attach_flash(loader)
                size = _flash_size(loader)
                if backup.is_foreign(loader.read_flash, image.files_at):
                    # To say what becomes of the backup is to know that the firmware goes.
                    if not asked and back_up and not backup_to:
                        raise UserError(HOLDS_OTHER_FIRMWARE)
                    erase = True  # or MicroPython would take what is left for a damaged file system
                    if back_up:
                        way_back = _back_up(loader, size, backup_to or backup.default_path(image.chip), port)
                elif not asked and not _is_blank_or_begun(loader, image):
                    raise UserError(HOLDS_A_SILENT_MICROPYTHON)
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


def _check_chip(loader: ESPLoader) -> None:
    if chip_key(loader.CHIP_NAME) not in CHIPS:
        raise UserError(f"the board has an {loader.CHIP_NAME}, which p1dongle does not run on; {USE_ANOTHER}")
    if (
        loader.secure_download_mode
        or loader.get_secure_boot_enabled()
        or loader.get_flash_encryption_enabled()
    ):
        raise UserError(
            "the board's maker has locked it with secure boot or flash encryption, so other firmware "
            "cannot start on it. Nothing was written"
        )


def _check_image(loader: ESPLoader, image: Image) -> None:
    if loader.CHIP_NAME != image.chip:
        raise UserError(
            f"the board has an {loader.CHIP_NAME}, but the image is for an {image.chip}. Nothing was "
            f"written; give --micropython no file, or take {pinned.IMAGES[chip_key(loader.CHIP_NAME)].url}"
        )


def _is_blank_or_begun(loader: ESPLoader, image: Image) -> bool:
    """Whether the bootloader and the partition table are absent or this image's, as after a pulled cable."""
    head = loader.read_flash(image.offset, PARTITION_TABLE + BLOCK - image.offset)
    return all(found in (0xFF, wanted) for found, wanted in zip(head, image.data, strict=False))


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
