"""Kernels forked from a process that has imported the large libraries and nothing else.

Each notebook still gets a new process, but a build pays for those imports once. This is for
Linux only: elsewhere a fork is unsafe or impossible.
"""

import multiprocessing
import os
import sys
import threading
from multiprocessing.context import ForkServerProcess
from types import ModuleType
from typing import Any

from jupyter_client.provisioning import LocalProvisioner

_LIBRARIES = ["ipykernel.kernelapp", "matplotlib.figure", "pandas", "scipy.signal", "sympy"]
_starting = threading.Lock()


class ForkedKernel(LocalProvisioner):
    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        # The server reads these when it starts; see the environment of a kernel in execute.py.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        os.environ["PYTHONSAFEPATH"] = "1"
        multiprocessing.set_forkserver_preload(_LIBRARIES)
        arguments = cmd[cmd.index("ipykernel") + 1 :]
        process = _Process(target=_serve, args=(arguments, options["env"], options["stderr"].name))
        process.start()
        self.process, self.pid = process, process.pid  # type: ignore[assignment]
        return self.connection_info


class _Process(ForkServerProcess):
    """With the parts of ``subprocess.Popen`` that the provisioner uses."""

    stdin = stdout = stderr = None
    wait = ForkServerProcess.join

    def start(self) -> None:
        # Otherwise the child would run the script that called us once more, on importing it.
        with _starting:
            caller, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = caller

    def poll(self) -> int | None:
        return self.exitcode

    def send_signal(self, number: int) -> None:
        if self.pid and self.is_alive():
            os.kill(self.pid, number)


def _serve(arguments: list[str], environment: dict[str, str], log: str) -> None:
    os.setsid()  # Ctrl+C is for the build, which then stops its kernels
    os.environ.update(environment)
    os.dup2(os.open(log, os.O_WRONLY), sys.stderr.fileno())
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for name in [name for name in sys.modules if name.startswith(("epilib", "epibook"))]:
        del sys.modules[name]  # or the notebook would seem to have loaded them
    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance(arguments)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
