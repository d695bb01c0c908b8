"""The set-up's state machine and its driver, with a simulated bedside and clock."""

from contextlib import suppress

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from assist.errors import SessionError, UsageError
from assist.setup.jobs.driver import JobDriver
from assist.setup.jobs.states import (
    LONGEST_S,
    UNWATCHED_S,
    Job,
    Observed,
    Order,
    PageRequest,
    Timer,
    transition,
)

# The next job, for each event (a row) in each job (a column). A dot is no change, and "!" a refusal.
TABLE = """
              NONE        CHECKING    CALIBRATING PRACTISING  PAIRING     TESTING     CALLED      IN_USE
CHECK         CHECKING    .           !           CHECKING    CHECKING    CHECKING    CHECKING    .
CALIBRATE     CALIBRATING CALIBRATING !           CALIBRATING CALIBRATING CALIBRATING CALIBRATING !
CANCEL        .           .           NONE        .           .           .           .           .
PRACTISE      PRACTISING  PRACTISING  !           .           PRACTISING  PRACTISING  PRACTISING  !
ASK_CONSENT   PRACTISING  PRACTISING  !           .           PRACTISING  PRACTISING  PRACTISING  .
PAIR          PAIRING     PAIRING     !           PAIRING     .           .           .           .
WATCH         .           .           .           .           .           .           .           .
MAKE_WAY      .           NONE        !           NONE        NONE        NONE        NONE        .
FREE_HEADSET  .           NONE        !           NONE        NONE        NONE        NONE        !
START         IN_USE      IN_USE      !           IN_USE      IN_USE      IN_USE      IN_USE      .
STOP          .           NONE        .           NONE        NONE        NONE        NONE        NONE
LEAVE         .           NONE        .           NONE        NONE        NONE        .           .
CLOSE         .           NONE        NONE        NONE        NONE        NONE        .           .
EXPIRED       .           NONE        NONE        NONE        NONE        NONE        .           .
NOTHING       .           .           NONE        NONE        NONE        NONE        NONE        NONE
CALIBRATION   CALIBRATING CALIBRATING .           CALIBRATING CALIBRATING CALIBRATING CALIBRATING CALIBRATING
PRACTICE      PRACTISING  PRACTISING  PRACTISING  .           PRACTISING  PRACTISING  PRACTISING  PRACTISING
PAIRING       PAIRING     PAIRING     PAIRING     PAIRING     .           PAIRING     PAIRING     PAIRING
TEST_CALL     TESTING     TESTING     TESTING     TESTING     TESTING     .           TESTING     TESTING
PATIENTS_CALL CALLED      CALLED      CALLED      CALLED      CALLED      CALLED      .           CALLED
REAL_SESSION  IN_USE      IN_USE      IN_USE      IN_USE      IN_USE      IN_USE      IN_USE      .
"""
OWN_PRACTICE = (Observed.PRACTICE, Observed.PAIRING, Observed.TEST_CALL, Observed.PATIENTS_CALL)
# A person at the bedside makes these wishes, and so hears a call that is ringing.
AT_THE_BEDSIDE = (
    PageRequest.CHECK,
    PageRequest.CALIBRATE,
    PageRequest.PRACTISE,
    PageRequest.ASK_CONSENT,
    PageRequest.MAKE_WAY,
    PageRequest.FREE_HEADSET,
    PageRequest.START,
    PageRequest.STOP,
)
STARTED = {
    Order.START_CALIBRATION: Observed.CALIBRATION,
    Order.START_PRACTICE: Observed.PRACTICE,
    Order.START_ASKING: Observed.PRACTICE,
    Order.START_PAIRING: Observed.PAIRING,
    Order.START_SESSION: Observed.REAL_SESSION,
}


def test_the_whole_table():
    columns, *rows = [line.split() for line in TABLE.strip().splitlines()]
    cells = {name: dict(zip(columns, row, strict=True)) for name, *row in rows}
    for event in [*PageRequest, *Observed, *Timer]:
        for job in Job:
            expected = cells[event.name][job.name]
            if expected == "!":
                with pytest.raises(UsageError):
                    transition(job, event)
                continue
            after, orders = transition(job, event)
            assert after.name == expected.replace(".", job.name), (job, event)
            assert (Order.END_SESSION in orders) == (job is Job.IN_USE and event is PageRequest.STOP)
            assert (Order.END_CHECK in orders) == (job is Job.CHECKING and after is not job)
            if event in (PageRequest.PAIR, PageRequest.MAKE_WAY, PageRequest.START):
                assert Order.END_PRACTICE not in orders, "A phone would be told of an end."
            else:
                assert Order.HAND_OVER not in orders, "A phone would ring for a lost bedside."


class SimulatedBedside:
    """One thing at a time runs on the profile, as its lock ensures."""

    def __init__(self):
        self.running = Observed.NOTHING
        self.others_practice = False
        self.checking = False
        self.failing = None
        self.now_s = 0.0
        self.driver = JobDriver(self, lambda: self.now_s)

    @property
    def is_free(self):
        return self.running is Observed.NOTHING and not self.others_practice

    def observe(self):
        return self.running

    def carry_out(self, order):
        if order is self.failing:
            raise SessionError("It failed.")
        if order in STARTED or order is Order.START_CHECK:
            assert self.is_free and not self.checking, "Two things would have the headset."
        if order in STARTED:
            self.running = STARTED[order]
        elif order in (Order.START_CHECK, Order.END_CHECK):
            self.checking = order is Order.START_CHECK
        elif order in (Order.END_PRACTICE, Order.HAND_OVER):
            # Unlike the real one, this ends whatever runs, so that the machine alone must get it right.
            self.running = Observed.NOTHING
            self.others_practice = False
        elif order is not Order.ASK_IN_SESSION:
            self.running = Observed.NOTHING

    def wait(self, duration_s):
        self.now_s += duration_s
        with suppress(SessionError):
            self.driver.tick()


BOTH_PRACTICES = pytest.mark.parametrize(
    ("page_request", "job", "observed"),
    [
        (PageRequest.PRACTISE, Job.PRACTISING, Observed.PRACTICE),
        (PageRequest.PAIR, Job.PAIRING, Observed.PAIRING),
    ],
)


@BOTH_PRACTICES
def test_practice_ends_soon_after_its_page_falls_silent(page_request, job, observed):
    bedside = SimulatedBedside()
    bedside.driver.request(page_request)
    bedside.wait(UNWATCHED_S[job] - 1)
    assert bedside.running is observed
    bedside.wait(2)
    assert bedside.is_free


@BOTH_PRACTICES
def test_a_forgotten_tab_neither_keeps_practice_nor_starts_it_again(page_request, job, observed):
    bedside = SimulatedBedside()
    bedside.driver.request(page_request)
    while bedside.now_s <= LONGEST_S[job]:
        assert bedside.running is observed
        bedside.wait(60)
        bedside.driver.request(PageRequest.WATCH)
    assert bedside.is_free


class AnyWayOut(RuleBasedStateMachine):
    """No way out of set-up leaves the patient worse off than before it."""

    def __init__(self):
        super().__init__()
        self.bedside = SimulatedBedside()

    @rule(page_request=st.sampled_from(PageRequest))
    def a_page_asks(self, page_request):
        bedside = self.bedside
        before = bedside.running
        with suppress(UsageError, SessionError):
            bedside.driver.request(page_request)
            if page_request is PageRequest.START:
                assert bedside.running is Observed.REAL_SESSION
            if page_request is PageRequest.CLOSE:
                assert bedside.running in (Observed.NOTHING, Observed.REAL_SESSION, Observed.PATIENTS_CALL)
                assert not bedside.checking
        if before is Observed.REAL_SESSION and page_request is not PageRequest.STOP:
            assert bedside.running is before
        if before is Observed.PATIENTS_CALL and page_request not in AT_THE_BEDSIDE:
            assert bedside.running is before
        starts_practice = page_request in (PageRequest.PRACTISE, PageRequest.ASK_CONSENT, PageRequest.PAIR)
        if before not in OWN_PRACTICE and not starts_practice:
            assert bedside.running not in OWN_PRACTICE

    @rule(duration_s=st.sampled_from([1, 11, 121, 301, 901, 86_400]))
    def time_passes(self, duration_s):
        before = self.bedside.running
        self.bedside.wait(duration_s)
        if before in (Observed.REAL_SESSION, Observed.PATIENTS_CALL):
            assert self.bedside.running is before

    @rule(order=st.none() | st.sampled_from([order for order in Order if order is not Order.END_CHECK]))
    def an_order_begins_to_fail(self, order):
        self.bedside.failing = order

    @precondition(lambda self: self.bedside.running in OWN_PRACTICE)
    @rule(observed=st.sampled_from(OWN_PRACTICE))
    def a_call_rings_or_is_answered(self, observed):
        self.bedside.running = observed

    @rule(observed=st.sampled_from([Observed.NOTHING, Observed.REAL_SESSION, Observed.PRACTICE]))
    def something_ends_or_starts_late_or_is_replaced(self, observed):
        self.bedside.running = observed
        self.bedside.others_practice = False

    @precondition(lambda self: self.bedside.is_free)
    @rule()
    def another_set_up_practises(self):
        self.bedside.others_practice = True

    @invariant()
    def the_headset_is_read_only_while_checking(self):
        assert self.bedside.checking == (self.bedside.driver.job is Job.CHECKING)

    def teardown(self):
        """Once everybody has walked away, set-up holds nothing, and has ended nothing that matters."""
        bedside = self.bedside
        kept = bedside.running in (Observed.REAL_SESSION, Observed.PATIENTS_CALL)
        expected = bedside.running if kept else Observed.NOTHING
        bedside.failing = None
        bedside.wait(0)
        bedside.wait(max(LONGEST_S.values()) + 1)
        assert bedside.running is expected
        assert not bedside.checking


TestAnyWayOut = AnyWayOut.TestCase
