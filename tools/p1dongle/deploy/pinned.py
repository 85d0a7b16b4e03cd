"""The MicroPython images that `flash` installs: which they are, their download, and the copy that is kept."""

import hashlib
import http.client
import urllib.error
import urllib.request
from contextlib import suppress
from importlib import metadata
from typing import NamedTuple

import platformdirs

from p1dongle.deploy.progress import progress_bar
from p1dongle.errors import UserError

SITE = "https://micropython.org/resources/firmware/"
ANSWER_S = 30
PIECE = 16 << 10
LARGEST = 4 << 20  # the whole flash


class Pinned(NamedTuple):
    name: str
    sha256: str

    @property
    def url(self) -> str:
        return SITE + self.name

    def matches(self, data: bytes) -> bool:
        return hashlib.sha256(data).hexdigest() == self.sha256


# Not the newest release, which has never run the firmware. docs/flash.md says which of these have.
IMAGES = {
    "esp32": Pinned(
        "ESP32_GENERIC-20250911-v1.26.1.bin",
        "6b5272b6edd15fc4d1627ec559a27a5d5a7b86e5ea7f8013941eb10c877edd4e",
    ),
    "esp32c3": Pinned(
        "ESP32_GENERIC_C3-20260406-v1.28.0.bin",
        "c749c22b6fe00cb8211a3b227ed6c0ce9babb518fd8f5a661f7496eb878fa895",
    ),
    "esp32s3": Pinned(
        "ESP32_GENERIC_S3-20260406-v1.28.0.bin",
        "8c6039d40024cae3c6b04bb434f77901548f5487df9789af15548c54f9e11d7f",
    ),
}
OLDEST_FOR_A_MODEM = (1, 27)  # before it, the end of a call can deadlock
FOR_A_MODEM = {
    "esp32": Pinned(
        "ESP32_GENERIC-20260406-v1.28.0.bin",
        "cd7820d02c35d34dd403b44263129c6a511b350aea8446c229890753fe240784",
    ),
}


def choose(chip: str, modem: bool) -> Pinned:
    return (IMAGES | FOR_A_MODEM if modem else IMAGES)[chip]


def fetch(image: Pinned) -> bytes:
    """The kept copy is checked each time, so one that is damaged or half written is fetched again."""
    kept = platformdirs.user_cache_path("p1dongle") / "micropython" / image.name
    with suppress(OSError):
        if image.matches(data := kept.read_bytes()):
            print(f"Using {kept}", flush=True)
            return data
    data = _download(image)
    if not image.matches(data):
        raise _failure(image, "what arrived has the wrong SHA-256, so it is damaged or another file")
    with suppress(OSError):  # a cache that cannot be written only costs time
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(data)
    return data


def _download(image: Pinned) -> bytes:
    print(f"Downloading {image.url}", flush=True)
    agent = {"User-Agent": f"p1dongle/{metadata.version('p1dongle')}"}
    data = bytearray()
    try:
        with urllib.request.urlopen(urllib.request.Request(image.url, None, agent), None, ANSWER_S) as answer:
            total = answer.length
            with progress_bar("Downloading", total) as advance:
                while piece := answer.read(PIECE):
                    data += piece
                    advance(len(piece))
                    if len(data) > LARGEST:
                        raise _failure(image, f"the answer is longer than {LARGEST >> 20} MB")
    except urllib.error.HTTPError as error:
        error.close()
        raise _failure(image, f"the server answers HTTP {error.code}") from None
    except urllib.error.URLError as error:
        raise _failure(image, f"the server cannot be reached ({error.reason})") from None
    except (OSError, http.client.HTTPException) as error:
        raise _failure(image, f"it was cut off after {len(data)} bytes ({error})") from None
    if total and len(data) < total:  # read() does not mind an early end
        raise _failure(image, f"it was cut off after {len(data)} of {total} bytes")
    return bytes(data)


def _failure(image: Pinned, cause: str) -> UserError:
    return UserError(
        f"the download of MicroPython failed: {cause}. Nothing was written to the board.\n"
        f"Try again, or get {image.url} another way and add `--micropython {image.name}`"
    )
