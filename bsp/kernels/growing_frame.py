"""A frame through which a kernel can append to logs, and have Python make room in them."""

import ctypes
import weakref

from bsp.compiler.frame import Field, Frame
from bsp.compiler.machine_code import Kernel
from bsp.engine.messaging.mailboxes import Log
from bsp.engine.storage.arrays import Array

_Reserve = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)


class GrowingFrame(Frame):
    """Has, for each of its logs, the columns, the count and the capacity as fields.

    When a log is full, the kernel calls back through the field `reserve`, and the log gets larger columns.
    """

    def __init__(self, fields: dict[str, Field], logs: dict[str, Log]) -> None:
        super().__init__(fields)
        self._logs = logs
        self._outgrown: list[Array] = []
        """Columns that have been replaced during this call. The kernel may still be reading items in them."""
        # A ctypes callback is part of a reference cycle. With a strong reference to the frame, it would keep
        # the run's arrays alive until the garbage collector runs.
        frame = weakref.proxy(self)
        self._reserve = _Reserve(lambda position, extra: frame.make_room(position, extra))
        self["reserve"] = ctypes.cast(self._reserve, ctypes.c_void_p).value or 0

    def run(self, kernel: Kernel) -> int:
        """Call the kernel, and return its status."""
        self.attach_logs()
        status = kernel(self.address)
        self.read_counts()
        return status

    def attach_logs(self) -> None:
        for name, log in self._logs.items():
            self._attach(name, log)

    def read_counts(self) -> None:
        """Take over what a kernel has appended. Raise MemoryError if it stopped for a lack of room."""
        for name, log in self._logs.items():
            log.count = self[f"{name}_count"]
        self._outgrown.clear()
        if not self["reserve"]:
            raise MemoryError("no room for the messages or the values of this superstep")

    def make_room(self, count_position: int, extra: int) -> bool:
        """Grow a log for compiled code, which names it by the position of its count in the frame."""
        name = self.names[count_position].removesuffix("_count")
        log = self._logs[name]
        log.count = self[f"{name}_count"]
        if name.endswith("_arena"):
            self._outgrown += log.columns.values()
        try:
            log.reserve(extra)
        except MemoryError:
            self["reserve"] = 0
            return False
        self._attach(name, log)
        return True

    def _attach(self, name: str, log: Log) -> None:
        # A log has new columns whenever it has a new capacity.
        if self[f"{name}_capacity"] != log.capacity:
            self[f"{name}_capacity"] = log.capacity
            self.point(**{f"{name}_{column}": array for column, array in log.columns.items()})
        self[f"{name}_count"] = log.count
