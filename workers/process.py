"""The life of a worker process: joining a master, serving it, and leaving with it."""

import contextlib
import gc
import os
import shutil
import signal
import socket
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from bsp.cluster.launching import Settings
from bsp.comm.addresses import Address
from bsp.comm.communicator import PeerFailed, Superseded
from bsp.comm.keys import Key
from bsp.comm.master_link import MasterLink
from bsp.comm.mesh import Mesh
from bsp.engine.tier import ProgramFault
from bsp.model.errors import Error, printable_lines
from bsp.service import shipping, shortage
from bsp.service.commands import Service
from bsp.service.protocol import CODEC, Connect, Dismiss, Failed, Faulted, Hello, versions
from workers.parent import Parent
from workers.printing import Forwarder

# A master that is done sends Dismiss and then disconnects. A worker waits this long after the disconnection,
# so that it handles the Dismiss first and does not report a lost master.
_DISMISS_GRACE_SECONDS = 1.0
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def serve(settings: Settings) -> NoReturn:
    # Programs make many small containers without cycles, which the collector would keep going over.
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    # A program's warning may quote a vertex's name, and is shown on the master's terminal.
    format_warning = warnings.formatwarning
    warnings.formatwarning = lambda *parts: printable_lines(format_warning(*parts))
    try:
        _Worker(settings).serve()
    except MemoryError:
        # Half of a command may be unread, so the worker cannot go on. A master that launched it reads the
        # cause from the exit status.
        if settings.launch_id is None:
            os.write(2, b"error: this worker ran out of memory. Allow it more, or use more hosts.\n")
        os._exit(shortage.EXIT_STATUS)


class _Worker:
    """Joins the master, and then carries out its commands one at a time and replies to each.

    It handles Connect and Dismiss itself, and passes all other commands to a `Service`. Background threads
    end the process when its parent or its master goes away.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._launched_by_hand = settings.launch_id is None
        self._parent = None if settings.parent is None else Parent(settings.parent)
        self._service: Service | None = None
        self._leaving = threading.Lock()
        # Python's own handler is replaced, as it would not run until compiled code returns.
        signal.signal(signal.SIGINT, signal.SIG_DFL if self._launched_by_hand else signal.SIG_IGN)
        # These have threads of their own, as `compute` may never return.
        if self._parent is not None:
            _in_background(self._leave_with_parent)
        try:
            self._link, self._mesh = self._join()
        except Error as error:
            self._leave(str(error))
        _in_background(self._leave_with_master)

    def _join(self) -> tuple[MasterLink, Mesh]:
        settings = self._settings
        self._say(f"waiting for the master at {settings.master}")
        key = Key(settings.secret.encode()) if settings.secret else None
        link = MasterLink(settings.master, key, settings.timeout, CODEC)
        host = link.await_master(settings.wait)
        mesh = Mesh(link)
        if host is None:
            address = mesh.listen(f"ipc://{settings.folder}/{settings.launch_id}")
        else:
            address = str(self._listen_on_tcp(mesh, host))
        name = f"pid {os.getpid()}" + ("" if host is None else f" on {socket.gethostname()}")
        link.send(Hello(versions(), address, settings.launch_id, name))
        shown = address.replace("tcp://*:", "the master's host, port ")
        self._say(f"connected; peers will reach this worker at {shown}")
        return link, mesh

    def _listen_on_tcp(self, mesh: Mesh, host: str) -> Address:
        """Return the address for peers. `host` is this end of the connection to the master."""
        settings = self._settings
        if Address(host, 0).is_loopback and Address.parse(settings.master).is_own_name_on_loopback:
            # This worker is on the master's host. Each peer replaces `*` with its own address of the master.
            host = "*"
        told = Address.parse(settings.advertise, needs_port=False) if settings.advertise else Address(host, 0)
        port = settings.port or told.port
        # Only the interface that peers are sent to, or that NAT leads to, is listened on.
        first, *others = (
            Address(told.host, port).bindable() or Address(host, port).bindable() or [Address(host, port)]
        )
        bound = Address.parse(mesh.listen(first, [other.host for other in others]))
        return Address(told.host, told.port or bound.port)

    def serve(self) -> NoReturn:
        link = self._link
        streams = sys.stdout, sys.stderr = Forwarder(link, sys.stdout), Forwarder(link, sys.stderr)
        while True:
            reply = self._reply_to(command := self._mesh.next_command())
            kind = type(command)
            del command  # It may hold a share of the graph.
            if isinstance(reply, Faulted | Failed):
                self._mesh.withdraw()
            for stream in streams:
                stream.flush()
            try:
                link.send(reply)
            except Error as error:
                link.send(Failed(type(error).__name__, str(error)))
            except MemoryError as error:
                if self._service is None:
                    raise
                link.send(Failed("OutOfMemory", str(self._service.explained(error, kind))))

    def _reply_to(self, command: Any) -> Any:
        try:
            return self._carry_out(command)
        except Superseded as newer:
            command = newer.command
        except PeerFailed:
            return None
        except ProgramFault as raised:
            return Faulted(raised.faults[0], raised.superstep)
        except Error as error:
            return Failed(type(error).__name__, str(error))
        except Exception:
            return Failed("ClusterError", f"a worker failed:\n{traceback.format_exc().rstrip()}")
        return self._reply_to(command)

    def _carry_out(self, command: Any) -> Any:
        if isinstance(command, Dismiss):
            self._leave(command.refusal and f"the master refused this worker: {command.refusal}")
        if isinstance(command, Connect):
            self._service = Service(self._mesh, shipping.unpack, lambda work: work(), owns_process=True)
            return self._mesh.connect(command.rank, command.addresses, command.timeout)
        return None if self._service is None else self._service.handle(command)

    def _leave_with_parent(self) -> None:
        while self._parent and self._parent.wants_worker():
            time.sleep(0.2)
        self._leave("the process that started this worker has ended")

    def _leave_with_master(self) -> None:
        self._link.await_masters_end()
        time.sleep(_DISMISS_GRACE_SECONDS if self._launched_by_hand else 0)
        self._leave(f"lost the master at {self._settings.master}")

    def _leave(self, error: str | None) -> NoReturn:
        self._leaving.acquire()
        if self._settings.folder is not None and self._parent is not None:
            # A master that is alive holds on to its folder, and kills its workers itself.
            for _ in range(10):
                if not self._parent.is_alive():
                    shutil.rmtree(self._settings.folder, ignore_errors=True)
                    break
                time.sleep(0.1)
        self._say(f"error: {error}" if error else "the master is done")
        os._exit(1 if error else 0)

    def _say(self, text: str) -> None:
        if self._launched_by_hand:
            with contextlib.suppress(OSError):
                print(text, file=sys.__stderr__, flush=True)


def _in_background(function: Callable[[], None]) -> None:
    threading.Thread(target=function, daemon=True).start()
