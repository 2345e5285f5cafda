"""When a run takes a checkpoint, and how it goes back to one."""

import contextlib
import logging
import os
import sys
import time
from collections.abc import Iterator

from bsp.cluster.pool import WorkerPool
from bsp.engine.storage.partitioner import Partitioner
from bsp.io import item_files
from bsp.master.checkpoints.code_fingerprint import change_between
from bsp.master.checkpoints.folder import CheckpointFolder, Manifest
from bsp.master.checkpoints.run_identity import difference
from bsp.master.checkpoints.workload import Workload
from bsp.master.control import Control
from bsp.master.options import Options
from bsp.model.errors import CheckpointError
from bsp.service.protocol import Restore, Save

# Without `checkpoint_every`, checkpoints take about this share of the time, and are at least so many seconds
# apart.
_SHARE_OF_TIME, _LEAST_SECONDS = 1 / 20, 1.0

_log = logging.getLogger("bsp")


@contextlib.contextmanager
def checkpoints_for(options: Options) -> Iterator["Checkpoints | None"]:
    """Hold a run's checkpoint folder, if it has one.

    A run that converged counts as finished once the block has ended without an error. So write its
    output inside the block, and a failure to write it can still be resumed.
    """
    if options.checkpoint_dir is None:
        yield None
        return
    folder = CheckpointFolder(options.checkpoint_dir)
    with folder.locked():
        checkpoints = Checkpoints(folder, options)
        yield checkpoints
        if checkpoints.converged:
            folder.mark(finished=True)


class Checkpoints:
    """Saves one run at its barriers, and restores it after the loss of a worker or for a resume.

    Each attempt of the run calls `begin`, which restores the newest undamaged checkpoint. The loop then calls
    `take_if_due` at its barriers. For a checkpoint, each worker writes its partition's state to a file, the
    master writes its `Control` to another, and a manifest with their checksums commits them.

    `_run` is the run's identity, which a checkpoint must match to be restored. `_code` is the fingerprint of
    the program's code, of which a change only gives a note. `_due` is the time of the next checkpoint, if
    they are not taken at fixed supersteps.
    """

    def __init__(self, folder: CheckpointFolder, options: Options) -> None:
        self.folder, self._every = folder, options.checkpoint_every
        self._due = 0.0
        self.workload = Workload()
        self.converged = False
        self._run: dict[str, str] = {}
        self._resuming = options.resume
        # Whether what the folder holds is for this run to go on from. A finished run never is: its code
        # may read files, the clock or the network, so nothing can show that it would give the same again.
        self._usable = options.resume and not folder.finished
        if not options.resume and not folder.finished and (found := folder.supersteps()):
            raise CheckpointError(
                f"{folder.path} holds an unfinished run, at superstep {found[0]}. Continue it with "
                "--resume or resume=True, or choose another folder, or delete its bsp-* files."
            )

    def begin(
        self, pool: WorkerPool, control: Control, run: dict[str, str], partitioner: Partitioner
    ) -> None:
        """Put a run that has just been started back to its newest sound checkpoint, if it has one."""
        self._pool, self._control, self._engine_run = pool, control, run
        if not self._run:  # Only once, before the program can have changed anything that it reads.
            self._run, self._code = self.workload.identity(run), self.workload.fingerprint(control.spec)
        self._bounds = None if partitioner.bounds is None else partitioner.bounds.tolist()
        found = self.folder.supersteps() if self._usable else []
        if self._resuming and not found:
            held = "a finished run" if self.folder.finished else "no checkpoint"
            _log.warning("%s holds %s, so the run starts from the beginning", self.folder.path, held)
        damage = None
        while found:
            try:
                self._restore(self.folder.read(found[0]))
                break
            except item_files.Damaged as error:
                _log.warning("the checkpoint of superstep %d is damaged: %s", found.pop(0), error)
                damage = error
        if damage and not found and self._resuming:
            raise CheckpointError(f"no checkpoint in {self.folder.path} is sound: {damage}")
        if damage and not found:
            raise StartOver
        self.folder.keep_only(found)
        self.folder.mark(finished=False)
        self._usable, self._resuming = True, False

    def forget(self) -> None:
        """Have the next attempt start from the beginning."""
        self._usable = self._resuming = False

    def _restore(self, manifest: Manifest) -> None:
        # A MapReduce job has an identity of its own, but release 0.1 recorded that of the vertex program
        # which runs it. Such a checkpoint is recognized by its keys, and compared with that identity.
        is_former = self._run != self._engine_run and manifest.run.keys() == self._engine_run.keys()
        if differing := difference(manifest.run, self._engine_run if is_former else self._run):
            raise CheckpointError(f"the checkpoint in {self.folder.path} is of another run: {differing}")
        master, *parts = [
            (str(self.folder.path / name), checksum)
            for name, checksum in (manifest.master | manifest.parts).items()
        ]
        (saved,) = item_files.read_items(*master)
        same_owners = len(parts) == self._pool.size and manifest.bounds == self._bounds
        self._pool.call(
            Restore(dict([parts[rank]] if same_owners else parts), manifest.with_edges)
            for rank in range(self._pool.size)
        )
        self._control.restore(saved)
        if self._resuming:
            _log.warning("resuming from %s, in %s", self.workload.position(self._control), self.folder.path)
            if change := change_between(manifest.code, self._code):
                _log.warning("%s. To start afresh, delete the folder's bsp-* files.", change)
            if is_former:
                _log.warning("the checkpoint knows any input files only by their size and time")

    def next_due(self) -> int:
        """Return the first superstep before which a checkpoint is known to be due."""
        superstep = self._control.superstep
        if self._every:
            return (superstep // self._every + 1) * self._every
        return superstep + 1 if time.monotonic() >= self._due else sys.maxsize

    def take_if_due(self) -> None:
        if not self.workload.is_worth_saving(self._control):
            return
        start = time.monotonic()
        if self._control.superstep % self._every == 0 if self._every else start >= self._due:
            try:
                self._take()
            except BaseException:
                # Delete the files of the failed attempt, as the cause may be a full disk.
                with contextlib.suppress(CheckpointError):
                    self.folder.keep_only(self.folder.supersteps())
                raise
            self._due = start + max((time.monotonic() - start) / _SHARE_OF_TIME, _LEAST_SECONDS)

    def _take(self) -> None:
        control = self._control
        stem, with_edges = self.folder.new_stem(control.superstep), control.mutated or control.edges_written
        paths = [f"{stem}.part{rank:04}" for rank in range(self._pool.size)]
        checksums = self._pool.call(Save(path, with_edges) for path in paths)
        master = {
            os.path.basename(stem) + ".master": item_files.write_items(stem + ".master", [control.saved()])
        }
        parts = dict(zip(map(os.path.basename, paths), checksums, strict=True))
        self.folder.commit(
            Manifest(control.superstep, self._run, with_edges, self._bounds, master, parts, self._code)
        )


class StartOver(Exception):
    """Every checkpoint that this run took is damaged, so it must start from the beginning.

    It takes a new attempt, as some workers may already have restored their part of a damaged checkpoint.
    """
