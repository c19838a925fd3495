"""How an engine reports progress and learns that it should stop."""


class Monitor:
    """Shows nothing and never stops. The front door overrides both methods."""

    def progress(self, task: str, done: float, total: float | None, note: str = "") -> None:
        """`done` of `total` (None if unknown) units of `task` are finished. Cheap to call."""

    def should_stop(self) -> bool:
        """Whether to checkpoint and raise `Stopped`. May be true on one rank alone."""
        return False
