"""Memory in which machine code exchanges batches and passes barriers, with no call into Python.

Each worker has an *area* of 64-bit words, which it alone writes and all read. It starts with the word
SLEEPING, set while the worker sleeps on a peer's post. Two *posts* follow, which rounds use in turn. A post
starts with its tag, which is written last and says which command and round the post is for.

A post is safe to overwrite two rounds later: a worker gets there only after all its peers have posted for the
round between, and so have finished reading. `kernels/native/supersteps/` has the rest of a post's layout.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

SLEEPING = 0
FIRST_POST = 512
POST_WORDS = 1 << 20
AREA_WORDS = FIRST_POST + 2 * POST_WORDS

# A sleeper waits on the low 32 bits of a tag, so those must tell neighbouring commands apart too.
ROUND_BITS = 20


@dataclass(frozen=True)
class Board:
    """The areas of all workers, for one command. They stay mapped until it ends."""

    areas: NDArray[np.int64]
    """The address of each worker's area in this process."""
    first_tag: int
    """The tag of round 0."""
    spin_seconds: float
    """How long a worker may busy-wait before it sleeps."""
