"""Dask runs this in each worker that we start."""

import signal
import threading
import warnings


def dask_setup(worker: object) -> None:
    # A warning would come once for each point, with no word of which.
    warnings.simplefilter("ignore")
    # Ctrl-C reaches every process of the terminal. The driver saves, and then stops the workers.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
