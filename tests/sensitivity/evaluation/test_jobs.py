import threading

from sensitivity.evaluation.jobs import in_threads
from sensitivity.progress import progress


def test_jobs_run_at_once_and_one_may_fail():
    meeting = threading.Barrier(2, timeout=30)
    found = dict(in_threads([meeting.wait, meeting.wait, lambda: 1 / 0], 2))
    assert {found[0], found[1]} == {0, 1}
    assert isinstance(found[2], ZeroDivisionError)


def test_a_job_stops_with_its_caller():
    started, ended = threading.Event(), threading.Event()

    def long():
        with progress("") as report:
            started.set()
            for _ in range(3000):
                report(0, 1)
                ended.wait(0.01)
        ended.set()

    finished = in_threads([long, started.wait], 2)
    assert next(finished) == (1, True)
    finished.close()
    assert not ended.is_set()
