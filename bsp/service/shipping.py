"""Sending a program to workers. It is the only thing that the master sends as a pickle."""

import io
import marshal
import os
import pickle
import sys
import sysconfig
import threading
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cloudpickle

from bsp.comm.classes import forget_classes, prefer_classes
from bsp.model.errors import ProgramError
from bsp.model.plain_data.plain_types import DATACLASS, ENUM, NAMED_TUPLE, plain_type
from bsp.service.import_order import ImportOrder
from bsp.service.protocol import PickledProgram

_registry_lock = threading.Lock()


def pack(program: Any, name: str) -> PickledProgram:
    """The user's own modules travel by value: a worker may lack their files, or hold an older import."""
    try:
        try:
            pickled = _by_value(program)
        except Exception:
            # Such a module may hold what cannot be pickled, and yet be there to import.
            pickled = _dumps(program)
    except Exception as error:
        raise ProgramError(
            f"{name} cannot be sent to the workers: {error}. Keep open files, locks and connections "
            "out of the program and the globals that it uses, or run it with workers=0."
        ) from None
    return PickledProgram(pickled, ImportOrder.of_this_process())


def unpack(pickled: PickledProgram) -> Any:
    pickled.import_order.adopt()
    unpickler = pickle.Unpickler(io.BytesIO(pickled.pickled))
    program = unpickler.load()
    forget_classes()
    prefer_classes(unpickler.load())
    return program


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.classes: list[type] = []

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, type) and plain_type(item) in (NAMED_TUPLE, DATACLASS, ENUM):
            self.classes.append(item)
        # cloudpickle drops the name of the file, which a traceback needs.
        if isinstance(item, types.CodeType):
            return marshal.loads, (marshal.dumps(item),)
        return super().reducer_override(item)


def _dumps(program: Any) -> bytes:
    """Pickle a program, and after it the classes of plain data that it uses, for the codec to choose."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(program)
    pickler.dump([*pickler.classes])
    prefer_classes(pickler.classes)
    return file.getvalue()


def _by_value(program: Any) -> bytes:
    with _registry_lock:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in _user_modules() if module.__name__ not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return _dumps(program)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def _user_modules() -> Iterator[types.ModuleType]:
    own = Path(__file__).parent.parent
    installed = (sysconfig.get_path("stdlib") + os.sep, f"{own}{os.sep}")
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, types.ModuleType) else None
        is_source = isinstance(file, str) and file.endswith(".py") and module.__name__ == name
        if is_source and not str(file).startswith(installed) and "-packages" + os.sep not in str(file):
            yield module
