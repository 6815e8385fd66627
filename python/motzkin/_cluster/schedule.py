"""How many parts are out at once, and for how long. `benches/cluster.py` replays these rules."""

# So many parts at most wait behind those that run, which hides the round trip on a small cluster.
MOST_WAITING = 16
# While slots stand empty, parts are this much shorter, and so bring nodes back to be divided sooner.
SHORTENING = 8
# An unfinished part is divided into at most so many. Smaller ones would end at once, and cost as much to send.
FAN_OUT = 4
# The caller is to spend no more than this share of its time on parts.
CALLER_SHARE = 0.5
# The least seconds between two looks at the futures, and those for each part under way.
PAUSE, PAUSE_PER_PART = 0.004, 1e-4


def slots(threads: int) -> int:
    return threads + min(threads, MOST_WAITING)


def parts(slots: int, running: int, unfinished: int) -> int:
    """How many to make of the parts that have come back unfinished."""
    return min(slots - running, FAN_OUT * unfinished) if running else slots


def seconds(usual: float, out: int, is_scarce: bool, cost: float) -> float:
    """The time for a part, where `out` of them are then under way, and each costs the caller `cost` seconds."""
    return max(usual / SHORTENING if is_scarce else usual, out * cost / CALLER_SHARE)


def pause(out: int) -> float:
    """Parts that end meanwhile are fetched, divided and sent again together, which costs far less for each."""
    return max(PAUSE, PAUSE_PER_PART * out)
