"""All that is asked of Dask. It goes to the given client, never waits for long, and has one kind of failure."""

import asyncio
import contextlib
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import distributed

from .._native import Problem
from .part import Order, Outcome, hold, work

# The seconds that one request may take, and after which a silent scheduler counts as lost.
PATIENCE, SILENCE = 2, 60
COUNT_THREADS_EVERY = 0.5


class Lost(Exception):
    """The cluster cannot go on with the search."""


class Link:
    def __init__(self, client: Any, problem: Problem) -> None:
        self.client, self.problem = client, problem
        self.held: Any = None
        self.count, self.counted, self.heard = 1, -COUNT_THREADS_EVERY, time.monotonic()

    @contextlib.contextmanager
    def talking(self) -> Iterator[None]:
        if self.client.status != "running":
            raise Lost("the scheduler was lost")
        try:
            with warnings.catch_warnings():
                # Dask advises scattering large data, which would not survive a worker.
                warnings.filterwarnings("ignore", "Sending large graph")
                yield
        except (Exception, asyncio.CancelledError) as error:
            raise Lost(f"the cluster was restarted or lost ({type(error).__name__})") from error

    def ask(self, request: Callable[[], Any]) -> Any:
        """The answer, or None if it takes too long."""

        async def awaited() -> Any:
            return await request()

        with self.talking(), contextlib.suppress(asyncio.TimeoutError, TimeoutError):
            answer = self.client.sync(awaited, callback_timeout=PATIENCE)
            self.heard = time.monotonic()
            return answer
        if time.monotonic() > self.heard + SILENCE:
            raise Lost("the scheduler does not answer")
        return None

    def threads(self) -> int:
        if time.monotonic() > self.counted + COUNT_THREADS_EVERY:
            counts = self.ask(lambda: self.client.scheduler.ncores())
            self.count, self.counted = max(1, sum(counts.values())) if counts else self.count, time.monotonic()
        return self.count

    def send(self, orders: list[Order]) -> list[Any]:
        """Sends them in one message, and gives their futures."""
        with self.talking():
            self.held = self.held or self.client.submit(hold, self.problem, pure=False)
            return list(self.client.map(work, orders, problem=self.held, pure=False))

    def receive(self, futures: list[Any]) -> list[tuple[Any, Outcome]]:
        """Those that have ended, fetched together. Dask runs a task again if its worker dies."""
        ended = [future for future in futures if future.done()]
        finished = [future for future in ended if future.status not in ("cancelled", "error")]
        # What the other parts have found is fetched before a failure ends the search.
        for future in [] if finished else ended:
            if future.status == "cancelled":
                raise Lost("the cluster was restarted or lost")
            with self.talking():
                error = future.exception(timeout=PATIENCE)
            if isinstance(error, distributed.KilledWorker):
                raise Lost("the workers of one part kept dying")
            raise Lost(f"a part failed on its worker ({type(error).__name__}: {error})") from error
        outcomes = finished and self.ask(lambda: self.client.gather(finished, asynchronous=True))
        return list(zip(finished, outcomes, strict=True)) if outcomes else []
