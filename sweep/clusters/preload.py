"""Dask runs this in each worker that we start."""

import logging
import signal
import threading
import warnings


def dask_setup(worker: object) -> None:
    # Dask's `silence_logs` sets this logger's level, but lets the others speak at the end.
    level = logging.getLogger("distributed.nanny").getEffectiveLevel()
    logging.getLogger("distributed").setLevel(level)
    # A warning would come once for each point, with no word of which.
    warnings.simplefilter("ignore")
    # Ctrl-C reaches every process of the terminal. The driver saves, and then stops the workers.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
