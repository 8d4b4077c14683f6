"""What a pool needs of a cluster."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client


class Cluster:
    """Workers behind a client. This base class suits a cluster whose size is not ours to set."""

    def __init__(self, client: "Client") -> None:
        self.client = client

    @property
    def dashboard_link(self) -> str | None:
        return self.client.dashboard_link

    def want(self, workers: int) -> None:
        """Set how many workers the work left could use. Raises WorkFailed if none can start."""

    def why_waiting(self) -> str:
        """Why there is no worker."""
        return f"none has joined the scheduler at {self.client.scheduler.address}"
