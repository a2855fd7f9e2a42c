"""The download route, without a browser."""

import pytest
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.testclient import TestClient

from spatialvs_core.dashboard.server.download_offers import ITEMS_A_TAB, Offer, Offers
from spatialvs_core.dashboard.server.gate import Gate
from spatialvs_core.dashboard.server.visitors import GUEST_COOKIE, SESSION_COOKIE
from spatialvs_core.service import Deployment, Store
from spatialvs_core.service.people import accounts, audit
from spatialvs_core.study import InputError
from tests.support import stored
from tests.support.stored import COLLEAGUE, OWNER

BASE = "http://intranet.example/spatialvs"


@pytest.fixture
def run(tmp_path):
    return stored.copy_store(tmp_path / "home")


@pytest.fixture
def store(tmp_path, run):
    deployment = Deployment(home=tmp_path / "home", sign_in="local", public_url=BASE)
    for user in (OWNER, COLLEAGUE):
        accounts.open_provider_session(deployment.home, user, user.name, 2**40, "127.0.0.1")
    return Store(deployment, OWNER)


def get(store, address, user=None, cookies=None, **settings):
    deployment = store.deployment.model_copy(update=settings)
    app = Starlette(middleware=[Middleware(Gate, deployment=deployment)])
    return TestClient(app, cookies={SESSION_COOKIE: user.name} if user else cookies).get(BASE + address)


def table(of, raw=False, build=lambda: b"id,cases"):
    return Offer("areas.csv", build, of, raw)


def exports(store):
    return [
        (user, item, detail)
        for _, user, action, item, detail in audit.entries(store.deployment.home)
        if action == "export"
    ]


def test_an_address_works_for_its_owner_alone_and_each_use_is_logged(store, run):
    store.runs.share(run.id, [COLLEAGUE])
    tab = Offers(OWNER)
    address = tab.add("areas", table(run))
    assert [get(store, address, user).status_code for user in (None, COLLEAGUE)] == [401, 404]
    for _ in range(2):
        response = get(store, address, OWNER)
        assert response.content == b"id,cases"
    assert response.headers["content-disposition"] == "attachment; filename*=UTF-8''areas.csv"
    assert response.headers["cache-control"] == "no-store"
    assert exports(store) == [("ana", run.id, "areas.csv")] * 2
    accounts.sign_out(store.deployment.home, OWNER, OWNER.name)
    assert get(store, address, OWNER).status_code == 401


def test_guests_of_a_demo_are_kept_apart(store):
    tab = Offers(accounts.guest("first"))
    address = tab.add("template", table(None))
    answers = [
        get(store, address, cookies={GUEST_COOKIE: token}, demo=True, sign_in="none")
        for token in ("first", "second")
    ]
    assert [answer.status_code for answer in answers] == [200, 404]


@pytest.mark.parametrize("shelf", ["runs", "studies"])
def test_access_is_checked_at_the_request_and_again_once_the_file_is_made(store, run, shelf):
    items, tab = getattr(store, shelf), Offers(COLLEAGUE)
    item = items.list()[0]
    address = tab.add("areas", table(item))
    slow = tab.add("report", table(item, build=lambda: items.share(item.id, []) or b"too late"))
    items.share(item.id, [COLLEAGUE])
    assert get(store, address, COLLEAGUE).status_code == 200
    assert "not shared with you" in get(store, slow, COLLEAGUE).text
    assert "not shared with you" in get(store, address, COLLEAGUE).text
    assert len(exports(store)) == 1


def test_raw_files_need_the_study_and_a_server_that_withholds_nothing(store, run):
    tab = Offers(COLLEAGUE)
    address = tab.add("bundle", table(run, raw=True))
    store.runs.share(run.id, [COLLEAGUE])
    assert "This study does not exist" in get(store, address, COLLEAGUE).text
    store.studies.share(run.study_id, [COLLEAGUE])
    assert get(store, address, COLLEAGUE).status_code == 200
    assert "small counts" in get(store, address, COLLEAGUE, suppress_below=5).text


def test_each_tab_keeps_its_own_latest_offer_whatever_others_do_until_it_is_closed(store, run):
    tab, other = Offers(OWNER), Offers(OWNER)
    address = tab.add("map", table(run, build=lambda: b"risk"))
    assert tab.add("map", table(run, build=lambda: b"residual")) == address
    for _ in range(ITEMS_A_TAB + 1):
        other.add("map", table(store.studies.create()))
    assert get(store, address, OWNER).content == b"residual"
    del tab
    assert "Reload the page" in get(store, address, OWNER).text


@pytest.mark.parametrize(
    ("error", "told"),
    [(InputError("No area is left."), "No area is left."), (KeyError("51003"), "reference")],
)
def test_a_file_that_cannot_be_made_gives_a_plain_message_and_no_entry(store, run, error, told):
    def fail():
        raise error

    tab = Offers(OWNER)
    response = get(store, tab.add("areas", table(run, build=fail)), OWNER)
    assert response.is_error
    assert told in response.text
    assert "51003" not in response.text
    assert exports(store) == []
