"""Where tasks run: in worker processes on this machine, or in the same processes behind Dask's workers."""

from __future__ import annotations

import concurrent.futures
import contextlib
import dataclasses
import uuid
from concurrent.futures import Future
from typing import Any, Protocol

import psutil

from qecbench.errors import InputError
from qecbench.execution.messages import Description, Reply, Request
from qecbench.execution.setup import RowEnded, RowSetup
from qecbench.execution.worker import Worker

_REMOTE_IDLE_SECONDS = 60.0  # after this a cluster's worker process ends, in case the run was killed


class Pool(Protocol):
    """Slots that each run one task at a time, and keep their decoder between tasks."""

    def slots(self) -> list[Any]: ...

    def beside(self, slot: Any, number: int) -> Any:
        """One of any number of further slots on this slot's machine, to keep several decoders built."""

    def submit(self, slot: Any, setup: RowSetup, request: Request[Reply]) -> Future[tuple[Description, Reply]]: ...

    def decoded(self, slot: Any) -> int:
        """The shots that the slot's task has decoded so far, or 0 if that cannot be seen."""

    def warm_up(self, workers: int) -> None:
        """May start so many worker processes, which then do their imports while the workloads are made."""

    def rest(self) -> None:
        """Ends every worker process. The slots stay usable."""

    def abort(self) -> None:
        """Ends everything at once."""


def memory_share(asked: float | None, total: float, slots: int) -> float:
    """The bytes that one worker process may use, where so many slots share one machine's `total`."""
    return asked or 0.8 * total / slots


def slots_beside(address: str, threads: dict[str, int]) -> int:
    """The threads of all the Dask workers on this one's host."""
    host = address.rpartition(":")[0]
    return max(1, sum(count for other, count in threads.items() if other.rpartition(":")[0] == host))


class LocalPool:
    def __init__(self, workers: int, max_memory: float | None = None) -> None:
        self._limit, self._size = memory_share(max_memory, psutil.virtual_memory().total, workers), workers
        self._workers = [Worker(self._limit) for _ in range(workers)]
        self._threads = concurrent.futures.ThreadPoolExecutor(workers)

    def slots(self) -> list[Any]:
        return list(range(self._size))

    def beside(self, slot: Any, number: int) -> Any:
        self._workers += [Worker(self._limit) for _ in range(number + 1 - len(self._workers))]
        return number

    def submit(self, slot: Any, setup: RowSetup, request: Request[Reply]) -> Future[tuple[Description, Reply]]:
        return self._threads.submit(self._workers[slot].call, setup, request)

    def decoded(self, slot: Any) -> int:
        return self._workers[slot].decoded

    def warm_up(self, workers: int) -> None:
        for worker in self._workers[:workers]:
            worker.start()

    def rest(self) -> None:
        for worker in self._workers:
            worker.close()

    def abort(self) -> None:
        for worker in self._workers:
            worker.abort()
        self._threads.shutdown(cancel_futures=True)
        self.rest()


class DaskPool:
    """A slot is one thread of a Dask worker. Dask reruns the tasks of a worker that dies."""

    def __init__(self, address: str, max_memory: float | None = None) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. In the qecbench folder, run: pip install '.[dask]'") from None
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({error}). Check the address.") from None
        self._address, self._run, self._max_memory = address, uuid.uuid4().hex, max_memory
        self._threads: dict[str, int] = {}

    def slots(self) -> list[Any]:
        """Asked again and again, so that workers may join and leave."""
        if self._client.status != "running":
            raise self._lost()
        try:
            self._threads = threads = self._client.nthreads()
        except OSError:
            raise self._lost() from None
        return [(address, thread) for address in sorted(threads) for thread in range(threads[address])]

    def beside(self, slot: Any, number: int) -> Any:
        return slot[0], number

    def _lost(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self._address}. Once it is back, the same command resumes.")

    def submit(self, slot: Any, setup: RowSetup, request: Request[Reply]) -> Future[tuple[Description, Reply]]:
        result: Future[tuple[Description, Reply]] = Future()

        def finish(remote: Any) -> None:
            try:
                result.set_result(remote.result())
            except RowEnded as ended:
                result.set_exception(ended)
            except BaseException as error:
                result.set_exception(InputError(f"the cluster could not run a task: {error!r}. Run again to resume."))

        task = _RemoteTask((self._run, slot), self._max_memory, slots_beside(slot[0], self._threads), setup, request)
        remote = self._client.submit(
            task, key=f"qecbench-{uuid.uuid4().hex}", workers=[slot[0]], allow_other_workers=True
        )
        remote.add_done_callback(finish)
        return result

    def decoded(self, slot: Any) -> int:
        return 0

    def warm_up(self, workers: int) -> None:
        pass

    def rest(self) -> None:
        self._client.run(_end_remote_workers, self._run, False, on_error="ignore")

    def abort(self) -> None:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.run(_end_remote_workers, self._run, True, on_error="ignore")
        self._client.close()


_remote_workers: dict[tuple[str, Any], Worker] = {}


@dataclasses.dataclass(frozen=True, eq=False)
class _RemoteTask:
    """A callable, so that Dask does not look inside the arguments for keys of its own."""

    key: tuple[str, Any]
    max_memory: float | None
    slots_on_host: int
    setup: RowSetup
    request: Request[Any]

    def __call__(self) -> Any:
        from distributed.system import MEMORY_LIMIT  # the machine's, or what a batch system allows on it

        limit = memory_share(self.max_memory, MEMORY_LIMIT, self.slots_on_host)
        worker = _remote_workers.setdefault(self.key, Worker(limit, _REMOTE_IDLE_SECONDS))
        worker.memory_limit = limit  # other workers may have joined
        return worker.call(self.setup, self.request)


def _end_remote_workers(run: str, at_once: bool) -> None:
    for key in [key for key in _remote_workers if key[0] == run]:
        worker = _remote_workers.pop(key)
        worker.abort() if at_once else worker.close()
