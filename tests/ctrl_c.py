"""Press Ctrl-C for one command and its workers, as a terminal does."""

import os
import signal
import subprocess
import sys

# With these options of `Popen`, the key reaches the new process and its children, and no others.
ON_ITS_OWN = (
    {"creationflags": subprocess.CREATE_NO_WINDOW} if sys.platform == "win32" else {"start_new_session": True}
)
# On Windows, only a process that is attached to the command's console can press the key there.
_PRESS_IN_CONSOLE = """
import ctypes, signal, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1]))
windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
"""


def press_ctrl_c(process):
    """Interrupt a process that was started with the options `ON_ITS_OWN`."""
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", _PRESS_IN_CONSOLE, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)
