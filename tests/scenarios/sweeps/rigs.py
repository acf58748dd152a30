"""A user's rule that a test can count, slow down and break from outside, through files."""

import time

from tests.cities import SMALL

ONE_PLACE = SMALL | {"city.size": 1, "market.rule": "rig.py:Rig"}

RULE = """
import os, time
from pathlib import Path
from market.rules import Cda

HOME = Path(__file__).parent

class Rig(Cda):
    def on_clear(self, book):
        if book.now > 1:
            return
        with (HOME / "started").open("a") as log:
            log.write(f"{os.getpid()}\\n")
        while (HOME / "hold").exists() and len((HOME / "started").read_text().split()) > 4:
            time.sleep(0.02)
        if self.seller_power == 0.5 and (HOME / "fail").exists():
            raise ValueError("no")
        if self.seller_power == 0.5 and (HOME / "crash").exists():
            os._exit(1)
"""


def started(folder):
    """The process of each run that has begun. With a file `hold`, all but the first four wait."""
    log = folder / "started"
    return list(map(int, log.read_text().split())) if log.exists() else []


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
