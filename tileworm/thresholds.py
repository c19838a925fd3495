"""The tuning numbers of the front door. Limits of the input stand with their keys."""

from fractions import Fraction

# What a scan calls resolved
SHARED_MAGNETISATION = 1e-6
"""Bounds within this of their middle, in units of the largest spin, give a trusted magnetisation.
Only rounding leaves them so close, and ground states that differ do so by far more."""
BEYOND = Fraction(1, 1000)
"""An end of the axis is tested from this share of the range beyond it. Any share gives a proof,
and a small one seldom crosses a further boundary."""
MAX_PROBES = 200
"""The search for boundaries solves no more points than this. A phase takes about two."""
MAX_FAILURES = 3
"""A stretch between two proved energies is given up after so many uncertified probes: one in its
middle and one towards each end. Each has tried every cluster, which is the slowest a point gets."""

# Sharing the work among ranks
RANKS_PER_CONTRACTOR, TEMPERATURES_EACH = 4, 4
"""Under `run`, up to one rank in so many contracts at once, if each gets so many temperatures."""
SAVE_SECONDS = 10.0
"""A worker sends unfinished work at most this often, since it must wait for the leader to look."""
GRACE = 2.0
"""Seconds that a failed rank waits for the others to fail too, before it aborts them."""
RESERVE = 0.05
"""The part of the wall time kept for the last checkpoint, up to a minute."""

# The lock on a folder
PATIENCE = 1.0
"""Seconds to wait for the lock, which `is_being_written` holds for an instant."""
HEARTBEAT, SILENCE = 2.0, 60.0
"""Seconds between the writer's touches, and without one before it is taken for dead."""
CLOCK_SKEW = 600.0
"""Seconds by which a node's clock may differ from the file server's."""

# Estimates of the cost
RANK_BYTES = 150_000_000
"""What Python and the libraries take on a further rank, beyond the pages that ranks share."""
TYPICAL_SITES = (24, 45, 75)
"""Stand in for the default sizes, which are known only once the tiles are."""
START_UP_BYTES = 3 * 10**8
"""Python and the libraries, on each rank."""

# Showing progress
LOG_SECONDS = 10.0
"""Between a task's log lines at first; the gap grows to a tenth of the time it has run."""
RELAY_SECONDS = 0.5
"""Other ranks send their progress no more often, so that rank 0 is not kept from its work."""
