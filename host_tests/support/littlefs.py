"""Real littlefs on RAM at /data, for cases that run on MicroPython without the simulator."""

import vfs

BLOCK = 4096
_IO_ERROR = -5


class PowerCut(BaseException):
    pass


class Flash:
    writes = None  # a list here gets each write's offset and bytes, to play a power cut back

    def __init__(self, blocks):
        self.data = bytearray(b"\xff" * (BLOCK * blocks))
        self._view = memoryview(self.data)  # made once, since littlefs reads in millions of small pieces
        self.writes_left = None  # the write after these is torn, and the power is then gone
        vfs.VfsLfs2.mkfs(self)
        self.mount()

    def mount(self):
        self.writes_left = None
        try:
            vfs.umount("/data")
        except OSError:
            pass
        self.mounted = _Mount(self)
        vfs.mount(vfs.VfsLfs2(self.mounted, mtime=False), "/data")

    def readblocks(self, block, buffer, offset=0):
        start = block * BLOCK + offset
        buffer[:] = self._view[start : start + len(buffer)]

    def writeblocks(self, block, data, offset=0):
        self._put(block * BLOCK + offset, data)

    def ioctl(self, operation, block):
        if operation == 6:
            self._put(block * BLOCK, b"\xff" * BLOCK)
        return {4: len(self.data) // BLOCK, 5: BLOCK}.get(operation, 0)

    def _put(self, start, data):
        if self.writes is not None:
            self.writes.append((start, bytes(data)))
        if self.writes_left is not None:
            self.writes_left -= 1
            if self.writes_left < 0:
                if self.writes_left == -1:
                    self.data[start : start + len(data) // 2] = data[: len(data) // 2]
                raise PowerCut
        self.data[start : start + len(data)] = data


class _Mount:
    """The flash as one mount sees it.

    A file that a power cut left open is closed whenever it is collected. On a chip it would be gone.
    """

    def __init__(self, flash):
        self._flash = flash
        self.readblocks = flash.readblocks

    def writeblocks(self, block, data, offset=0):
        if self._flash.mounted is not self:
            return _IO_ERROR
        self._flash.writeblocks(block, data, offset)

    def ioctl(self, operation, block):
        return self._flash.ioctl(operation, block) if self._flash.mounted is self else _IO_ERROR
