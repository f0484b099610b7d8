"""An executor that is cheap enough for thousands of callbacks a second."""

from __future__ import annotations

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription
from rclpy.timer import Timer

MIN_POLL_INTERVAL = 0.02  # s
POLL_SHARE = 0.02  # of a core
LONGEST_WAIT = 0.1  # s


class LeanExecutor(SingleThreadedExecutor):
    """Serves subscriptions and timers from one wait set that it keeps, and drains what is ready.

    rclpy's own executor builds a wait set of every entity of every node for each round, and a task
    for each message. Here it only polls the rest (services, clients and events), as often as
    POLL_SHARE pays for. Subscription and timer callbacks must be plain functions.

    It reaches into rclpy's wait set and subscription handles, which are not public. Where those are
    not as on Jazzy, as on Humble, `lean` is false and rclpy's own executor does all the work.
    """

    def __init__(self, poll_interval: float = MIN_POLL_INTERVAL) -> None:
        self._changed, self._poll_interval = True, poll_interval
        super().__init__()
        self.lean = _has_internals(self)
        self._next_poll = 0.0
        self._subscriptions: dict[int, Subscription] = {}
        self._timers: dict[int, Timer] = {}
        self._wait_set: Any = None

    def add_node(self, node: Any) -> bool:
        self._changed = True
        return super().add_node(node)

    def wake(self) -> None:
        """A node calls this when it has gained or lost an entity."""
        self._changed = True
        super().wake()

    def can_execute(self, entity: Any) -> bool:
        ours = self.lean and isinstance(entity, Subscription | Timer)
        return not ours and super().can_execute(entity)

    def serve(self) -> None:
        """Wait a short while for work, and do all that there is."""
        if self.lean and time.monotonic() >= self._next_poll:
            self._poll()
        if self.lean and self._changed:
            self._gather()
        if self.lean:
            self._serve_lean()
        else:
            self._serve_public()

    def _serve_public(self) -> None:
        """A round takes one message of each topic, so a backlog needs many."""
        deadline, worked = time.monotonic() + LONGEST_WAIT, self._run_next(LONGEST_WAIT)
        while worked and time.monotonic() < deadline:
            worked = self._run_next(0) or self._run_next(0)  # the first may only end a round

    def _run_next(self, timeout: float) -> bool:
        try:
            task, _, _ = self.wait_for_ready_callbacks(timeout_sec=timeout)
        except TimeoutException:
            return False
        task()
        task.result()  # raises what the callback raised
        return True

    def _serve_lean(self) -> None:
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in self._subscriptions.values():
            wait_set.add_subscription(subscription.handle)
        for timer in self._timers.values():
            wait_set.add_timer(timer.handle)
        wait_set.add_guard_condition(self._guard.handle)  # a wait set must not be empty
        wait_set.wait(round(1e9 * min(max(self._next_poll - time.monotonic(), 0), LONGEST_WAIT)))
        # Messages come first, so that a timer works with the newest.
        for pointer in wait_set.get_ready_entities("subscription"):
            if pointer in self._subscriptions and not self._changed:
                self._drain(self._subscriptions[pointer])
        for timer in self._timers.values():
            if not self._changed and timer.handle.is_timer_ready():
                timer.handle.call_timer()
                timer.callback()

    def _drain(self, subscription: Subscription) -> None:
        take, callback = subscription.handle.take_message, subscription.callback
        with_info = subscription._callback_type is Subscription.CallbackType.WithMessageInfo
        for _ in range(subscription.qos_profile.depth or 1):  # a flood must not starve the rest
            if (taken := take(subscription.msg_type, subscription.raw)) is None:
                return
            callback(*taken) if with_info else callback(taken[0])
            if self._changed:
                return

    def _gather(self) -> None:
        self._changed = False
        nodes = self.get_nodes()
        self._subscriptions = {s.handle.pointer: s for node in nodes for s in node.subscriptions}
        self._timers = {timer.handle.pointer: timer for node in nodes for timer in node.timers}
        self._wait_set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 1, len(self._timers), 0, 0, 0, self.context.handle
        )
        self.lean = all(hasattr(each, "_callback_type") for each in self._subscriptions.values())

    def _poll(self) -> None:
        began = time.thread_time()
        while self._run_next(0):
            began = time.thread_time()
        cost = time.thread_time() - began
        self._next_poll = time.monotonic() + max(self._poll_interval, cost / POLL_SHARE)


def _has_internals(executor: LeanExecutor) -> bool:
    """Tries what can be tried without a node, and looks the rest up."""
    native = rclpy_implementation
    try:
        wait_set = native.WaitSet(0, 1, 0, 0, 0, 0, executor.context.handle)
        wait_set.clear_entities()
        wait_set.add_guard_condition(executor._guard.handle)
        wait_set.get_ready_entities("subscription")
        return all(
            (
                *(wait_set.add_subscription, wait_set.add_timer, wait_set.wait),
                *(native.Subscription.take_message, native.Subscription.pointer),
                *(native.Timer.is_timer_ready, native.Timer.call_timer, native.Timer.pointer),
                Subscription.CallbackType.WithMessageInfo is not None,
            )
        )
    except (AttributeError, TypeError):
        return False
