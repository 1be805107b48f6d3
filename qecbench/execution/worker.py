"""A worker process as its parent sees it: started on demand, watched, and replaced when it misbehaves."""

from __future__ import annotations

import contextlib
import mmap
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from multiprocessing.connection import Connection

import psutil

from qecbench.execution.messages import Close, Description, Open, Reply, Request
from qecbench.execution.setup import RowEnded, RowSetup
from qecbench.execution.worker_main import DEADLINE, DECODED, STATUS_BYTES
from qecbench.plugins.fingerprints.identity import has_loaded_files
from qecbench.plugins.loading import child_environment, death, python_command

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON", "NUMEXPR", "BLIS")
# Otherwise glibc hands each chunk's arrays back to the kernel, and the next chunk faults them in again.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_LEAK_BYTES = 2**30  # a worker that has grown by this much is replaced between tasks
_KEPT_OUTPUT = 4000


class _Process:
    """In a session of its own, so that Ctrl-C reaches only the parent, and one signal ends its children too."""

    def __init__(self, idle_seconds: float | None) -> None:
        ours, theirs = socket.socketpair()
        lifeline, self._lifeline = os.pipe()
        self._scratch = tempfile.mkdtemp(prefix="qecbench-")  # a process that is killed cannot tidy up
        with tempfile.TemporaryFile() as shared, theirs:
            shared.truncate(STATUS_BYTES)
            self.status = memoryview(mmap.mmap(shared.fileno(), STATUS_BYTES)).cast("d")
            files = (theirs.fileno(), lifeline, shared.fileno())
            arguments = (*files, self._scratch, idle_seconds)
            self.process = subprocess.Popen(
                python_command(f"from qecbench.execution.worker_main import serve; serve{arguments!a}"),
                env=_KEEP_FREED_MEMORY
                | child_environment()
                | {"TMPDIR": self._scratch}
                | {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=files,
                start_new_session=True,
            )
        os.close(lifeline)
        self._connection, self._output = Connection(ours.detach()), ""
        self._relay = threading.Thread(target=self._relay_output, daemon=True)
        self._relay.start()

    def _relay_output(self) -> None:
        """Whatever a decoder prints goes to standard error. The end of it explains a crash."""
        assert self.process.stdout is not None
        with self.process.stdout as pipe:
            while text := os.read(pipe.fileno(), 2**16).decode(errors="replace"):
                self._output = (self._output + text)[-_KEPT_OUTPUT:]
                with contextlib.suppress(OSError, ValueError):
                    sys.stderr.write(text)

    def resident_bytes(self) -> int:
        try:
            return psutil.Process(self.process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def request(
        self, request: Request[Reply], setup: RowSetup, memory_limit: float
    ) -> tuple[Description, Reply] | RowEnded:
        reason = None
        with contextlib.suppress(EOFError, OSError):
            self._connection.send(request)
            while reason is None and self.process.poll() is None:
                if self._connection.poll(0.1):
                    return self._connection.recv()
                if 0 < self.status[DEADLINE] < time.monotonic():
                    reason = f"timed out: no answer within {setup.timeout:g} s (--timeout)"
                elif self.resident_bytes() > memory_limit:
                    reason = f"used over {memory_limit / 2**30:.1f} GiB of memory (--max-memory)"
        if reason:
            self.process.send_signal(signal.SIGABRT)  # makes Python print where it is
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(2)
        self.kill()
        self._relay.join(2)
        return RowEnded("failed", reason or f"its process {death(self.process.wait())}", self._output or None)

    def kill(self) -> None:
        children = []
        with contextlib.suppress(psutil.Error):  # a child may have left the process group
            children = psutil.Process(self.process.pid).children(True) if self.process.poll() is None else []
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        for child in children:
            with contextlib.suppress(psutil.Error):
                child.kill()
        self.process.wait()

    def release(self) -> None:
        self.kill()
        self._relay.join(2)
        self._connection.close()
        os.close(self._lifeline)
        shutil.rmtree(self._scratch, ignore_errors=True)


class Worker:
    """Runs one row's tasks at a time. A process never serves two different decoders."""

    def __init__(self, memory_limit: float, idle_seconds: float | None = None) -> None:
        self.memory_limit, self._idle_seconds = memory_limit, idle_seconds
        self._process: _Process | None = None
        self._setup: RowSetup | None = None
        self._description: Description | None = None
        self._settled_bytes, self._aborted = 0, False

    def start(self) -> None:
        self._process = self._process or _Process(self._idle_seconds)

    def call(self, setup: RowSetup, request: Request[Reply]) -> tuple[Description, Reply]:
        """Builds the row's decoder if need be. Returns its description, and the reply."""
        process = self._process
        if process and (
            process.process.poll() is not None
            or (self._settled_bytes and process.resident_bytes() > self._most_bytes())
            or (self._setup and self._setup.token != setup.token and not self._can_take(setup))
        ):
            self.close()
        if self._setup is None or self._setup.token != setup.token:
            self._close_decoder()
            self.start()
            assert self._process is not None
            self._request(Open(setup), setup)
            self._setup = setup
            self._settled_bytes = self._settled_bytes or self._process.resident_bytes()
        self._description, reply = self._request(request, setup)
        return self._description, reply

    @property
    def decoded(self) -> int:
        """The shots that have reached the decoder in the task that is running."""
        process = self._process
        return int(process.status[DECODED]) if process else 0

    def _most_bytes(self) -> float:
        return min(self._settled_bytes + _LEAK_BYTES, 0.75 * self.memory_limit)

    def _can_take(self, setup: RowSetup) -> bool:
        """A decoder may keep the files and libraries that it loaded, which the next row's fingerprint would miss."""
        assert self._setup is not None and self._description is not None
        return self._setup.label == setup.label and not has_loaded_files(self._description.identity)

    def _request(self, request: Request[Reply], setup: RowSetup) -> tuple[Description, Reply]:
        assert self._process is not None
        if self._aborted:
            self._process.kill()
        reply = self._process.request(request, setup, self.memory_limit)
        if isinstance(reply, RowEnded):
            self._setup = None
            self.close()
            raise reply
        return reply

    def _close_decoder(self) -> None:
        if self._process and self._setup and self._process.process.poll() is None:
            with contextlib.suppress(RowEnded):
                self._request(Close(), self._setup)

    def abort(self) -> None:
        """From another thread: makes the call in progress, and any later one, fail at once."""
        self._aborted = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        self._close_decoder()
        if self._process:
            self._process.release()
        self._process = self._setup = None
        self._settled_bytes = 0
