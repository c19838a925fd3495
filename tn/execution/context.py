"""What every step of a calculation is given, besides its physics."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from spinmodel.monitor import Monitor
from tn.execution.budget import Work
from tn.execution.checkpoint import Checkpoint, Fill
from tn.settings import TnSettings

Step = Callable[["Context"], object]
"""A step stores all its results in the context's checkpoint, and can be pickled."""


@dataclass(frozen=True)
class Context:
    """The job's settings, the step's own group of the checkpoint, and the count of its work."""

    settings: TnSettings
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    work: Work = field(default_factory=Work)

    @property
    def monitor(self) -> Monitor:
        return self.checkpoint.tasks

    def section(self, name: str) -> "Context":
        return replace(self, checkpoint=self.checkpoint.section(name))

    def with_settings(self, **changes: object) -> "Context":
        return replace(self, settings=self.settings.model_copy(update=changes))

    def afresh(self) -> "Context":
        return replace(self, work=self.work.afresh())

    def submit(self, step: Step, priority: float, then: Callable[[], None] = lambda: None) -> None:
        """Queue the step as a task, which any rank may take."""
        self.checkpoint.submit(self._portable(step), priority, then)

    def run_ahead(self, step: Step) -> None:
        """Let an idle rank take a step that may be needed later. See `Checkpoint.fill_ahead`."""
        self.checkpoint.fill_ahead(self._portable(step))

    def _portable(self, step: Step) -> Fill:
        return partial(_take, step, self.settings)


def _take(step: Step, settings: TnSettings, checkpoint: Checkpoint, monitor: Monitor) -> None:
    step(Context(settings, checkpoint, Work.watched_by(monitor)))
