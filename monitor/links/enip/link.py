"""Poll the tags of one controller."""

from pathlib import Path

from monitor.links.enip.settings import EnipLink
from monitor.links.polling import PolledLink
from monitor.links.worker import Worker


class TagPoller(PolledLink):
    def __init__(self, name: str, settings: EnipLink) -> None:
        options = settings.url._asdict() | settings.model_dump(include={"slot", "micro800", "timeout_s"})
        script = Path(__file__).with_name("controller.py")
        super().__init__(name, settings, Worker(script, options, settings.timeout_s))
