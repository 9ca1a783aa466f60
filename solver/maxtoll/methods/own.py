"""A user's own function as a method. Only its tolls are taken: maxtoll routes and checks them itself."""

import ctypes
import sys
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import nullcontext, redirect_stdout, suppress
from pathlib import Path
from queue import Empty, Queue
from threading import Thread
from typing import Any

from maxtoll.errors import InputError, MethodError
from maxtoll.messages import Note, marked
from maxtoll.methods.method import Method, Steps, Work
from maxtoll.methods.registered import function_of
from maxtoll.pricing.cautions import about_overflows
from maxtoll.pricing.given import allowed_tolls
from maxtoll.runtime.budget import Budget
from maxtoll.runtime.threads import left_behind
from maxtoll.text import printable, shown

Function = Callable[..., Any]
# A function may answer this long after its time limit, and this share of the limit more.
GRACE_SECONDS, GRACE_SHARE = 2.0, 0.05
POLL_SECONDS = 0.05
_END = object()


class OwnMethod(Method):
    """With no `function`, it is the one that is registered under the job's method, and prints to standard
    error.
    """

    def __init__(self, work: Work, seconds: float, function: Function | None) -> None:
        super().__init__(work)
        self.name, self._seconds, self._function = work.options.method, seconds, function

    def steps(self) -> Steps:
        work, incumbent, function = self.work, self.incumbent, self._function or function_of(self.name)
        call = _Call(lambda: function(self.market.instance, time_limit=self._seconds, seed=work.options.seed))
        budget = Budget.of(self._seconds, work.budget.stop)
        try:
            with nullcontext() if self._function else redirect_stdout(sys.stderr):
                call.start()
                while (
                    item := call.next(budget.less(-GRACE_SECONDS - GRACE_SHARE * self._seconds))
                ) is not _END:
                    self._take(item)
                    yield
                    if budget.spent():
                        break
        except Empty:
            if not budget.is_stopped() and not incumbent.has_tolls:
                raise self._failure(f"gave no tolls within the time limit of {self._seconds:g} s") from None
            text = (
                f"The method {shown(self.name)} overran the time limit. These are the best tolls that it "
                "had given."
            )
            incumbent.note(Note.of("overran", text))
        finally:
            call.end()
        if not incumbent.has_tolls and not budget.is_stopped():
            raise self._failure("gave no tolls")
        if incumbent.pricing.excess and not budget.is_stopped():
            raise self._failure(
                f"gave no tolls within the limits: {about_overflows(self.market, incumbent.pricing)}"
            )

    def _take(self, item: Any) -> None:
        if isinstance(item, BaseException):
            last = traceback.extract_tb(item.__traceback__)[-1]
            cause = (
                f"{type(item).__name__}: {str(item)[:500]}, in {Path(last.filename).name}, line {last.lineno}"
            )
            raise self._failure(f"raised {printable(cause)}") from item
        try:
            tolls = self.market.tolls_at({}) | allowed_tolls(self.market.network, self.work.options, item)
            self.offer(self.market.price(tolls))
        except InputError as error:
            raise self._failure(f"gave tolls that are not allowed: {marked(error.parts)}") from None

    def _failure(self, what: str) -> MethodError:
        return MethodError(f"the method {shown(self.name)} {what}")


class _Call(Thread):
    """A function in a thread that can be left behind. A generator waits while each of its items is priced."""

    def __init__(self, function: Callable[[], Any]) -> None:
        super().__init__(daemon=True)
        self._function, self._items, self._is_wanted = function, Queue[Any](), Queue[bool]()
        self._ended = Future[None]()

    def run(self) -> None:
        try:
            self._is_wanted.get()
            given = self._function()
            for item in given if isinstance(given, Iterator) else [given]:
                self._items.put(item)
                if not self._is_wanted.get():
                    return
            self._items.put(_END)
        except BaseException as error:
            self._items.put(error)
        finally:
            self._ended.set_result(None)

    def next(self, budget: Budget) -> Any:
        """The next tolls, the function's error, or _END. Raises Empty if the budget ends first."""
        self._is_wanted.put(True)
        while not budget.spent():
            with suppress(Empty):
                return self._items.get(timeout=POLL_SECONDS)
        raise Empty

    def end(self) -> None:
        """Python code is interrupted. Native code cannot be, and goes on until its process ends."""
        self._is_wanted.put(False)
        self.join(POLL_SECONDS)
        if self.is_alive() and self.ident:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self.ident), ctypes.py_object(SystemExit)
            )
            self.join(POLL_SECONDS)
            left_behind.append(self._ended)
