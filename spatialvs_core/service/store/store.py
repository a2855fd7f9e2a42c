"""Everything that one user can see and do."""

from ...study.errors import InputError
from ..database import reading, writing
from ..deployment import Deployment
from ..people import audit
from ..records import Run, User
from . import queue
from .user_runs import UserRuns
from .user_studies import UserStudies


class Store:
    """The studies and runs that `user` owns or that are shared with them. Holds no open resource."""

    def __init__(self, deployment: Deployment, user: User) -> None:
        self.deployment = deployment
        self.user = user
        self.studies = UserStudies(deployment, user)
        self.runs = UserRuns(deployment, user)
        deployment.home.mkdir(mode=0o700, parents=True, exist_ok=True)

    def run_example(self, name: str) -> Run:
        """Queue an example as it is shipped, in a new study of this user's."""
        from ...examples import EXAMPLES
        from ...study import load_study

        settings, record = EXAMPLES[name].settings, self.studies.from_example(name)
        try:
            return self.runs.submit(record.id, settings, load_study(settings.data, record.folder))
        except InputError:
            self.studies.delete(record.id)
            raise

    def audit(self, action: str, item: str = "", detail: str = "") -> None:
        """Log something that the store did not see, such as an export. Pass no data, and no user's text."""
        with writing(self.deployment.home) as database:
            audit.record(database, self.user.name, action, item, detail)

    def colleagues(self) -> list[User]:
        """Those whom this user can share with: the others who sign in the same way."""
        way, _, _ = self.user.id.partition(":")
        with reading(self.deployment.home) as database:
            rows = database.execute(
                """SELECT id, name FROM users WHERE id LIKE ? AND id != ?
                   AND (password IS NOT NULL OR id LIKE 'oidc:%') ORDER BY name""",
                (f"{way}:%", self.user.id),
            )
            return [User(*row) for row in rows]

    def worker_is_alive(self) -> bool:
        with reading(self.deployment.home) as database:
            return queue.worker_is_alive(database)

    def worker_is_compiling(self) -> bool:
        """Whether the worker is still compiling the model, which delays the first run after an install."""
        with reading(self.deployment.home) as database:
            return queue.is_compiling(database)
