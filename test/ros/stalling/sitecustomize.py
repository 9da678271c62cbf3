"""Loaded by a test's child processes: SIGUSR1 makes a file, and holds Python until that is gone.

SIGSTOP would hold the threads of DDS too, which then loses messages, and repeats them out of order.
"""

import os
import signal
import time
from pathlib import Path


def _stall(*_):
    (flag := Path(os.environ["MIM_TEST_STALL_FILE"])).touch()
    while flag.exists():
        time.sleep(0.005)


signal.signal(signal.SIGUSR1, _stall)
