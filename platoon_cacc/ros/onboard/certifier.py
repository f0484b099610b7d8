"""Finds the certificate for a time gap that is changed while driving. This module needs no ROS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.ros.onboard.follower import Follower
from platoon_cacc.scenario.claims import outages_text
from platoon_cacc.scenario.proving import Proving


class Certifier:
    """Gives the follower the setup that is asked for, with the certificate for its time gap.

    No certificate covers the way from one time gap to another, and a shorter one tolerates fewer
    losses as a rule. So a shorter gap waits for its proof, a longer one does not, and the trust in
    the link does not rise until the new gap is both proved and reached. docs/ros.md has the table.
    """

    def __init__(
        self, follower: Follower, say: Callable[[str, bool], None], publish: Callable[[str], None]
    ) -> None:
        """`say` takes a line for the log, and whether it is a warning."""
        self._follower, self._say, self._publish = follower, say, publish
        self._asked = follower.setup  # it has the certificate that the node was started with
        first = self._asked.certificate
        self._certificates = {first.time_gap: first} if first else {}
        self._proving: Proving | None = None
        self._cancelled: list[Proving] = []
        self._failure = ""  # of the proof for the time gap that is asked for
        self._trusted_before: int | None = None  # until the new time gap is proved and reached
        self._on_the_way = False
        self._said = ""

    def begin(self, prove: bool) -> None:
        """Say what is trusted. With `prove`, a first time gap gets its own certificate too."""
        self._prove() if prove else self._apply()

    def ask(self, setup: Setup) -> None:
        changed, self._asked = setup.time_gap != self._asked.time_gap, setup
        if changed:
            trusted, before = self._follower.setup.trusted_dropouts, self._trusted_before
            self._trusted_before = trusted if before is None else min(trusted, before)
            self._on_the_way = True
            self._prove()
        else:
            self._apply()

    def _prove(self) -> None:
        """Start on the time gap that is asked for, if nothing else stands against a certificate."""
        self.cancel()
        asked, first, self._failure = self._asked, self._asked.certificate, ""
        known = asked.time_gap in self._certificates or not asked.certificate_problems
        if first and not known and not asked.loop._replace(time_gap=first.time_gap).problems(first):
            try:
                self._proving = Proving(replace(first, time_gap=asked.time_gap), in_background=True)
            except (InputError, OSError) as error:
                self._failure = str(error)
        self._apply()

    def cancel(self) -> None:
        if self._proving:
            self._proving.cancel()
            self._cancelled.append(self._proving)
            self._proving = None

    def poll(self) -> None:
        """For every tick. It never waits."""
        if self._cancelled:
            self._cancelled = [each for each in self._cancelled if not each.done]
        if self._proving and self._proving.done:
            proving, self._proving = self._proving, None
            try:
                certificate, _, text = proving.result()
                self._certificates[certificate.time_gap] = certificate
                self._publish(text)
            except RunError as error:
                self._failure = str(error)
            self._apply()
        elif not self._proving and self._trusted_before is not None:
            # Before its first step the controller has yet to set out.
            output = self._follower.output
            on_the_way = output is not None and output.time_gap != self._asked.time_gap
            if output and not on_the_way:
                self._trusted_before = None
            if on_the_way != self._on_the_way:
                self._on_the_way = on_the_way
                self._apply()

    def _apply(self) -> None:
        setup, present = self._asked, self._follower.setup
        held = (self._follower.output or present).time_gap
        if self._proving and setup.time_gap < min(held, present.time_gap):
            setup = replace(setup, controller=present.controller)
        certificate = self._certificates.get(setup.time_gap, setup.certificate)
        setup, trusted = replace(setup, certificate=certificate), self._trusted_before
        if trusted is not None and self._on_the_way:
            trusted = trusted if self._proving else min(trusted, setup.trusted_dropouts)
            setup = replace(setup, supervisor=replace(setup.supervisor, trusted_dropouts=trusted))
        self._follower.retarget(setup)
        if (status := self.status) != self._said:
            self._said = status
            self._say(status, bool(setup.certificate_problems) and not self._proving)

    @property
    def status(self) -> str:
        setup = self._follower.setup
        gap = f"a time gap of {self._asked.time_gap:g} s"
        trust = f"it trusts the link for {setup.trusted_dropouts} lost beacons in a row"
        if self._proving and setup.time_gap != self._asked.time_gap:
            return f"{gap} is being proved; meanwhile it keeps {setup.time_gap:g} s, and {trust}"
        if self._proving:
            return f"{gap} is being proved; meanwhile it is not certified, and {trust}"
        if setup.certificate is None or setup.certificate_problems:
            why = "; ".join(setup.certificate_problems)
            why = f"{gap} cannot be proved: {self._failure}" if self._failure else why
            return f"string stability is not certified: {why}; {trust}"
        when = "until that is reached, " * self._on_the_way
        return f"{gap} is certified for {outages_text(setup.certificate)}; {when}{trust}"
