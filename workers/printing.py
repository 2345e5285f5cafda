"""Sends what a program prints to the master, which may be a notebook or on another host."""

import io
import sys
import threading
from typing import Any

from bsp.comm.master_link import MasterLink
from bsp.service.protocol import Printed


class Forwarder(io.TextIOBase):
    """Sends whole lines, so that those of different workers do not mix."""

    encoding = "utf-8"

    def __init__(self, link: MasterLink, stream: Any) -> None:
        self._link, self._stream = link, stream
        self._pending = ""

    def write(self, text: str) -> int:
        # A socket belongs to one thread.
        if threading.current_thread() is not threading.main_thread():
            return int(self._stream.write(text))
        self._pending += text
        if text.endswith("\n"):
            self.flush()
        return len(text)

    def flush(self) -> None:
        if self._pending and threading.current_thread() is threading.main_thread():
            text, self._pending = self._pending, ""
            self._link.send(Printed(text, to_stderr=self._stream is sys.__stderr__))

    def fileno(self) -> int:
        return int(self._stream.fileno())
