import time


def wait_until(condition, what="", timeout=30, interval=0.05):
    """Returns the first true value of condition(). `what` may be a function, to describe the state on failure."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"not within {timeout} s: {what() if callable(what) else what}")
        time.sleep(interval)
        interval = min(interval * 1.3, max(interval, 0.25))
    return value
