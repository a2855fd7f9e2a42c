"""The files that open pages offer, and the route that makes one when it is asked for.

Streamlit's own downloads belong to no user, and are dropped when any visitor's page reruns.
"""

import hashlib
import mimetypes
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import quote
from weakref import WeakValueDictionary

from anyio import CapacityLimiter, to_thread
from starlette.responses import PlainTextResponse, Response

from ...service import Deployment, NotFoundError, Run, Store, StudyRecord, User
from ...study.errors import InputError
from .error_messages import explain

ROUTE = "/download/"
ITEMS_A_TAB = 6  # An offer keeps its results in memory, so a tab remembers only its latest studies and runs.
MADE_AT_ONCE = 16

GONE = "This download belongs to another person, or to a page that has been closed. Reload the page and try again."
RAW_WITHHELD = "This file would show small counts, which the administrator of this server withholds."

_offers_by_token: "WeakValueDictionary[str, Offers]" = WeakValueDictionary()


@dataclass(frozen=True)
class Offer:
    """A file that a page offers. Its fields are the arguments of `downloads.download`."""

    file: str
    build: Callable[[], bytes]
    of: Run | StudyRecord | None
    raw: bool

    def make(self, store: Store) -> bytes:
        """Build the file and log the export. Access is checked before and again after, since a report takes a while."""
        self._check(store)
        content = self.build()
        self._check(store)
        if self.of is not None:
            store.audit("export", self.of.id, self.file)
        return content

    def _check(self, store: Store) -> None:
        if isinstance(self.of, StudyRecord):
            store.studies.get(self.of.id)
        elif isinstance(self.of, Run):
            run = store.runs.get(self.of.id)
            if self.raw:
                store.studies.get(run.study_id or "")
        if self.raw and store.deployment.suppress_below:
            raise InputError(RAW_WITHHELD)


class Offers:
    """What one browser tab has been offered. It lasts for as long as the tab's session state holds it."""

    def __init__(self, user: User) -> None:
        self.user = user
        self._token = secrets.token_urlsafe(16)
        self._by_item: dict[str, dict[str, Offer]] = {}
        _offers_by_token[self._token] = self

    def add(self, key: str, offer: Offer) -> str:
        """Keep an offer in place of any with this key, and return its address below the base path."""
        item = offer.of.id if offer.of else ""
        offer_id = hashlib.sha256(f"{item} {key}".encode()).hexdigest()[:16]
        others = [entry for entry in self._by_item.items() if entry[0] != item][1 - ITEMS_A_TAB :]
        # Replaced whole, because the route reads it from another thread.
        self._by_item = dict(others) | {item: self._by_item.get(item, {}) | {offer_id: offer}}
        return f"{ROUTE}{self._token}/{offer_id}/{quote(offer.file, safe='')}"

    def find(self, offer_id: str) -> Offer | None:
        return next((offers[offer_id] for offers in self._by_item.values() if offer_id in offers), None)


class Downloads:
    """Answers the addresses that `Offers.add` gives out."""

    served = False  # It is not, under a bare `streamlit run`.

    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self._threads = CapacityLimiter(MADE_AT_ONCE)  # Its own, so that reports never hold up pages.

    async def respond(self, route: str, user: User) -> Response:
        token, offer_id, *_ = [*route.removeprefix(ROUTE).split("/"), ""]
        tab = _offers_by_token.get(token)
        offer = tab.find(offer_id) if tab and tab.user.id == user.id else None
        if offer is None:
            return PlainTextResponse(GONE, 404)
        try:
            store = Store(self.deployment, user)
            content = await to_thread.run_sync(offer.make, store, limiter=self._threads)
        except Exception as error:
            status = (
                404 if isinstance(error, NotFoundError) else 409 if isinstance(error, InputError) else 500
            )
            return PlainTextResponse(explain(error), status)
        return Response(
            content,
            media_type=mimetypes.guess_type(offer.file)[0] or "application/octet-stream",
            headers={"Content-Disposition": f"attachment; filename*=UTF-8''{quote(offer.file, safe='')}"},
        )
