import time

import pytest

from spatialvs_core.service import SOLE_USER, Deployment, Store
from spatialvs_core.service.people import accounts, audit
from spatialvs_core.study import InputError

PASSWORD = "seven green herons"


@pytest.fixture(autouse=True)
def account(deployment, monkeypatch):
    monkeypatch.setattr(accounts, "SCRYPT_COST", (2**8, 8, 1))
    return accounts.add_account(deployment.home, "Ana", PASSWORD)


def sign_in(deployment, name="ana", password=PASSWORD, address="127.0.0.1"):
    return accounts.sign_in(deployment, name, password, address)


def whose(deployment, token):
    return accounts.user_of_session(deployment.home, token, "local")


def move_clock(monkeypatch, seconds):
    later = time.time() + seconds
    monkeypatch.setattr(time, "time", lambda: later)


def test_neither_password_nor_token_is_stored(deployment, account):
    token = sign_in(deployment, " ANA ")
    with pytest.raises(InputError):
        sign_in(deployment, name=PASSWORD)
    assert whose(deployment, token) == account
    stored = (deployment.home / "spatialvs.db").read_bytes()
    assert PASSWORD.encode() not in stored
    assert token.encode() not in stored
    assert [entry[1:3] for entry in audit.entries(deployment.home)][1:] == [
        ("ana", "sign in"),
        ("(unknown)", "sign in failed"),
    ]


@pytest.mark.parametrize("ending", ["sign out", "new password", "disable", "expiry"])
def test_a_session_ends(deployment, account, monkeypatch, ending):
    token = sign_in(deployment)
    {
        "sign out": lambda: accounts.sign_out(deployment.home, account, token),
        "new password": lambda: accounts.set_password(deployment.home, "ana", "eight grey herons"),
        "disable": lambda: accounts.set_password(deployment.home, "ana", None),
        "expiry": lambda: move_clock(monkeypatch, deployment.session_hours * 3600 + 1),
    }[ending]()
    assert whose(deployment, token) is None


def test_a_disabled_account_stays_out_and_keeps_sign_in_on(deployment):
    accounts.set_password(deployment.home, "ana", None)
    for password in (PASSWORD, ""):
        with pytest.raises(InputError, match="wrong"):
            sign_in(deployment, password=password)
    assert accounts.sign_in_method(deployment) == "local"


@pytest.mark.parametrize("name", ["ana", "nobody"])
def test_repeated_failures_lock_a_name_for_a_while_whether_or_not_it_exists(deployment, monkeypatch, name):
    for _ in range(accounts.TRIES_A_NAME):
        with pytest.raises(InputError, match="user name or the password is wrong"):
            sign_in(deployment, name, "mistyped")
    with pytest.raises(InputError, match="Too many"):
        sign_in(deployment, name)
    move_clock(monkeypatch, accounts.THROTTLE_SECONDS + 1)
    assert whose(deployment, sign_in(deployment))


def test_failures_from_one_address_are_limited_and_successes_are_not(deployment, monkeypatch):
    monkeypatch.setattr(accounts, "TRIES_AN_ADDRESS", 3)
    for _ in range(6):
        sign_in(deployment)
    for name in "xyz":
        with pytest.raises(InputError, match="wrong"):
            sign_in(deployment, name)
    with pytest.raises(InputError, match="Too many"):
        sign_in(deployment)
    assert sign_in(deployment, address="127.0.0.2")


@pytest.mark.parametrize(
    ("name", "password", "message"),
    [("ana", PASSWORD, "already"), ("two words", PASSWORD, "user name"), ("ben", "short", "12 to 256")],
)
def test_a_bad_account_is_refused(deployment, name, password, message):
    with pytest.raises(InputError, match=message):
        accounts.add_account(deployment.home, name, password)


def test_work_done_without_sign_in_can_be_given_to_an_account(deployment, account):
    study = Store(deployment, SOLE_USER).studies.create()
    assert Store(deployment, account).studies.list() == []
    assert accounts.transfer(deployment.home, None, "ana") == 1
    assert Store(deployment, account).studies.get(study.id).owner == account


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("SUPRESS_BELOW", "5", "Did you mean SPATIALVS_SUPPRESS_BELOW"),
        ("SUPPRESS_BELOW", "five", "SPATIALVS_SUPPRESS_BELOW: .*integer"),
        ("SIGN_IN", "oidc", "needs all of"),
        ("PUBLIC_URL", "intranet/spatialvs", "whole address"),
        ("TLS_KEY", "key.pem", "both"),
    ],
)
def test_a_bad_setting_is_named(variable, value, message):
    with pytest.raises(InputError, match=message):
        Deployment.from_environment({f"SPATIALVS_{variable}": value})


def test_settings_reach_a_child_process(tmp_path):
    deployment = Deployment(
        home=tmp_path, demo=True, suppress_below=5, scheduler="tcp://127.0.0.1:8786", jobs=3
    )
    assert Deployment.from_environment(deployment.to_environment() | {"SPATIALVS_PORT": "1"}) == deployment
    assert [deployment.threshold(chosen) for chosen in (None, 3, 11)] == [5, 5, 11]
