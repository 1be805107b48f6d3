"""Which machine did the work, and how busy it was."""

import contextlib
import os
import platform
import re
import time
from pathlib import Path

import psutil


def host_name() -> str:
    return platform.node()


def processor_name() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1].strip()
    return platform.machine()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_share() -> float:
    """This process's share of the machine's memory."""
    return psutil.Process().memory_percent() / 100


class OtherWork:
    """Watches the processors that this process may run on, from when it is made."""

    def __init__(self) -> None:
        self._start = self._reading()

    def share(self) -> float:
        """Of their time, what has gone neither to this process and its children nor to idling."""
        whole, used, own = (now - before for now, before in zip(self._reading(), self._start, strict=True))
        return max(0.0, used - own) / whole if whole > 0 else 0.0

    @staticmethod
    def _reading() -> tuple[float, float, float]:
        """Seconds: all that the processors have had, those that were used, and this process's."""
        every, process = psutil.cpu_times(percpu=True), psutil.Process()
        usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(len(every))
        times = [every[index]._asdict() for index in usable if index < len(every)] or [t._asdict() for t in every]
        whole = sum(seconds for own in times for name, seconds in own.items() if not name.startswith("guest"))
        own_seconds = time.process_time() + process.cpu_times().children_user + process.cpu_times().children_system
        for child in process.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                own_seconds += sum(child.cpu_times()[:4])
        return whole, whole - sum(own["idle"] + own.get("iowait", 0.0) for own in times), own_seconds
