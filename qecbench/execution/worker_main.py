"""The main loop of a worker process."""

from __future__ import annotations

import contextlib
import gc
import mmap
import os
import shutil
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

from qecbench.errors import DecoderError, InputError, Unsupported

# The parent shares two floats with a worker: when the decoder's call must end, and the shots decoded in this task.
DEADLINE, DECODED = 0, 1
STATUS_BYTES = 16


def serve(channel: int, lifeline: int, status_file: int, scratch: str, idle_seconds: float | None) -> None:
    """Answers requests until the parent closes the channel. `scratch` is this process's own temporary folder."""
    _die_with_parent(lifeline, channel, scratch)
    os.set_inheritable(channel, False)
    gc.disable()  # imports make no garbage, and searching them for it takes a good part of the start
    from qecbench.execution.decoder_host import DecoderHost
    from qecbench.execution.messages import Close, Open
    from qecbench.execution.setup import RowEnded
    from qecbench.plugins.fingerprints import data_files, numba_cache

    gc.freeze()
    gc.enable()
    numba_cache.guard_numba_cache()
    data_files.watch()

    connection, status = Connection(channel), memoryview(mmap.mmap(status_file, STATUS_BYTES)).cast("d")

    def count(shots: int) -> None:
        status[DECODED] += shots

    @contextlib.contextmanager
    def watch(seconds: float) -> Iterator[None]:
        status[DEADLINE] = time.monotonic() + seconds
        try:
            yield
        finally:
            status[DEADLINE] = 0.0

    host = None
    while connection.poll(idle_seconds):
        request = connection.recv()
        reply: Any = None
        try:
            if isinstance(request, Open | Close) and host is not None:
                with contextlib.suppress(Exception):  # its counts are in, and the next row is not to blame
                    host.close()
                host = None
            if isinstance(request, Open):
                host = DecoderHost(request.setup, watch, count)
                reply = host.description, None
            elif host is not None:
                answer = host.handle(request)
                reply = host.description, answer
        except Unsupported as error:
            reply = RowEnded("skipped", str(error))
        except BaseException as error:
            if isinstance(error, InputError) and isinstance(request, Open):
                reply = RowEnded("refused", str(error))
            else:
                reply = RowEnded("failed", f"{type(error).__name__}: {error}", _details(error))
        status[DECODED] = 0.0
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
        connection.send(reply)
    shutil.rmtree(scratch, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)  # idle for too long: the sentinel and any simulator go too


def _details(error: BaseException) -> str | None:
    if isinstance(error, DecoderError):  # the harness's own frames would bury a compiler's message
        return "\n".join(getattr(error, "__notes__", ())) or None
    return traceback.format_exc()


def _die_with_parent(lifeline: int, channel: int, scratch: str) -> None:
    """Forks a sentinel that kills this process group, simulators included, once the parent is gone, and tidies up.

    A thread could not do it: a decoder may hang while it holds the interpreter's lock.
    """
    if os.fork() == 0:
        group = os.getpgrp()
        os.close(channel)
        os.read(lifeline, 1)
        os.setpgid(0, 0)  # so that it outlives the others
        with contextlib.suppress(ProcessLookupError):
            os.killpg(group, signal.SIGKILL)
        time.sleep(0.2)
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)
    os.close(lifeline)
