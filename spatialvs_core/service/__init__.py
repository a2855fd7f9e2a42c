"""The store of studies and runs, the people who may see them, and the worker that carries runs out."""

from .deployment import Deployment
from .errors import NotFoundError, StorageError
from .records import SOLE_USER, Run, StudyRecord, User
from .store.store import Store

__all__ = ["SOLE_USER", "Deployment", "NotFoundError", "Run", "StorageError", "Store", "StudyRecord", "User"]
