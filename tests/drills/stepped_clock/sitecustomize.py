"""On PYTHONPATH, this sets each process's wall clock off by the seconds in a file."""

import os
import threading
import time
from pathlib import Path

import time_machine

traveller, applied = time_machine.travel(time.time()).start(), 0.0


def catch_up():
    global applied
    wanted = float(Path(os.environ["CLOCK_OFFSET_FILE"]).read_text())
    traveller.shift(wanted - applied)
    applied = wanted


def follow():
    while True:
        # A real step reaches every process at once.
        time.sleep(0.005)
        catch_up()


def start():
    threading.Thread(target=follow, daemon=True).start()


time.time()
catch_up()
start()
os.register_at_fork(after_in_child=start)
