"""Work for other processes, which must be able to import it."""

import os
import signal


def halve(number, on_progress):
    on_progress(0.5)
    if number < 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return 1 / (2 / number), os.getpid()
