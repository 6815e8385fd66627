"""A line of progress that rewrites itself, in a terminal or a notebook."""

import sys

from ._results import Progress

BAR = 16
EVERY = 0.2
# A file cannot rewrite a line, and gets a new one this seldom.
EVERY_IN_FILE = 5.0


def _number(value: float | None, form: str) -> str:
    return "none" if value is None else format(value, form)


class Line:
    def __init__(self) -> None:
        # A notebook shows standard error as an alarm.
        is_notebook = "ipykernel" in sys.modules
        self.stream = sys.stdout if is_notebook else sys.stderr
        self.is_live = is_notebook or self.stream.isatty()
        self.due, self.width = 0.0, 0

    def __call__(self, now: Progress) -> None:
        if now.seconds < self.due:
            return
        self.due = now.seconds + (EVERY if self.is_live else EVERY_IN_FILE)
        values = (
            f"best {_number(now.objective, '.8g')}  bound {_number(now.bound, '.8g')}  gap {_number(now.gap, '.2%')}"
        )
        way = ""
        if now.progress is not None:
            left = "" if now.remaining is None else f", {now.remaining:,.0f} s left"
            way = f"[{'#' * round(BAR * now.progress):{BAR}}] {int(100 * now.progress)}%{left}  "
        self.show(f"{way}{now.seconds:.1f} s  {values}  {now.nodes} nodes", end="" if self.is_live else "\n")

    def show(self, text: str, end: str = "\n") -> None:
        print(f"\r{text:{self.width}}" if self.is_live else text, end=end, file=self.stream, flush=True)
        self.width = len(text)
