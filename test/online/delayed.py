"""A background planner that is late by a known number of steps, and so the same on every run."""

from concurrent.futures import Future

from mim_ros import PlanningError


class Delayed:
    """One worker. `delay` returns the steps that the next job takes."""

    def __init__(self, delay):
        self.delay, self.steps, self.jobs = delay, 0, []

    def submit(self, function, *arguments):
        free = max([self.steps, *(due for due, future, _ in self.jobs if not future.cancelled())])
        self.jobs.append((free + self.delay(), Future(), lambda: function(*arguments)))
        return self.jobs[-1][1]

    def step(self):
        self.steps += 1
        ready = [job for job in self.jobs if job[0] <= self.steps]
        self.jobs = [job for job in self.jobs if job[0] > self.steps]
        for _, future, work in ready:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except PlanningError as error:
                    future.set_exception(error)
