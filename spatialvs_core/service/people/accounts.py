"""Local accounts: passwords, throttled sign-in and sessions. Also the people that a provider vouches for."""

import hashlib
import hmac
import math
import re
import secrets
import sqlite3
import time
import unicodedata
from pathlib import Path

from ...study.errors import InputError
from ..database import reading, writing
from ..deployment import Deployment, SignIn
from ..records import SOLE_USER, User
from . import audit

ADMINISTRATOR = "(administrator)"
NAME = re.compile(r"[a-z0-9][a-z0-9._@-]{0,63}")
PASSWORD_LENGTHS = range(12, 257)
SCRYPT_COST = (2**15, 8, 3)  # n, r and p: 32 MB a hash.
THROTTLE_SECONDS = 300
TRIES_A_NAME = 5
TRIES_AN_ADDRESS = 50


def sign_in_method(deployment: Deployment) -> SignIn:
    """The way of signing in that is in force. It is "auto" if none is set up, which is safe on loopback only."""
    if deployment.sign_in != "auto":
        return deployment.sign_in
    if deployment.oidc_issuer:
        return "oidc"
    return "local" if list_accounts(deployment.home) else "auto"


def list_accounts(home: Path) -> dict[str, bool]:
    """Each local account, and whether it can sign in."""
    with reading(home) as database:
        rows = database.execute("SELECT name, password FROM users WHERE id LIKE 'local:%' ORDER BY name")
        return {name: password is not None for name, password in rows}


def add_account(home: Path, name: str, password: str) -> User:
    """Make a local account. Raises InputError if the name is taken, or the name or password will not do."""
    user = _local(name)
    if not NAME.fullmatch(user.name):
        raise InputError(
            "A user name has up to 64 letters, digits and . _ @ -, and starts with a letter or digit."
        )
    stored = _new_hash(password)
    with writing(home) as database:
        if not database.execute(
            "INSERT OR IGNORE INTO users VALUES (?, ?, ?)", (user.id, user.name, stored)
        ).rowcount:
            raise InputError(
                f"{user.name} has an account already. `spatialvs user password` sets a new password."
            )
        audit.record(database, ADMINISTRATOR, "add account", user.name)
    return user


def set_password(home: Path, name: str, password: str | None) -> None:
    """Change a password, or with None disable the account. Either way its sessions end."""
    user, stored = _local(name), None if password is None else _new_hash(password)
    with writing(home) as database:
        if not database.execute("UPDATE users SET password = ? WHERE id = ?", (stored, user.id)).rowcount:
            raise InputError(f"There is no account {user.name}. `spatialvs user list` shows the accounts.")
        database.execute("DELETE FROM sessions WHERE user = ?", (user.id,))
        database.execute("DELETE FROM attempts WHERE key = ?", (_digest(user.id),))
        audit.record(database, ADMINISTRATOR, "set password" if stored else "disable account", user.name)


def transfer(home: Path, source: str | None, target: str) -> int:
    """Give the studies and runs of `source` (None: made without sign-in) to `target`, and count them."""
    with writing(home) as database:
        giver = SOLE_USER if source is None else _named(database, source)
        taker = _named(database, target)
        moved = sum(
            database.execute(f"UPDATE {table} SET owner = ? WHERE owner = ?", (taker.id, giver.id)).rowcount
            for table in ("studies", "runs")
        )
        audit.record(
            database, ADMINISTRATOR, "transfer", giver.name, f"{moved} studies and runs to {taker.name}"
        )
    return moved


def sign_in(deployment: Deployment, name: str, password: str, address: str) -> str:
    """Check a password and return the token of a new session. An unknown name looks like a wrong password."""
    user, now = _local(name), time.time()
    limits = {_digest(user.id): TRIES_A_NAME, f"address {address}": TRIES_AN_ADDRESS}
    with writing(deployment.home) as database:
        database.execute("DELETE FROM attempts WHERE time < ?", (now - THROTTLE_SECONDS,))
        for key, limit in limits.items():
            tries, first = database.execute(
                "SELECT count(*), min(time) FROM attempts WHERE key = ?", (key,)
            ).fetchone()
            if tries >= limit:
                minutes = math.ceil((first + THROTTLE_SECONDS - now) / 60)
                raise InputError(f"Too many failed attempts. Try again in {minutes} min.")
        # Counted before the check, so that guesses sent at the same moment are counted too.
        database.executemany("INSERT INTO attempts VALUES (?, ?)", [(key, now) for key in limits])
        row = database.execute("SELECT password FROM users WHERE id = ?", (user.id,)).fetchone()

    stored = row["password"] if row else None
    correct = _matches(password, stored)
    token = secrets.token_urlsafe(32)
    with writing(deployment.home) as database:
        if correct:
            database.execute("DELETE FROM attempts WHERE key = ? OR time = ?", (_digest(user.id), now))
            expires = now + deployment.session_hours * 3600
            database.execute("INSERT INTO sessions VALUES (?, ?, ?, 0)", (_digest(token), user.id, expires))
        # An unknown name is not logged: it is often a password typed in the wrong box.
        who = user.name if row else "(unknown)"
        audit.record(database, who, "sign in" if correct else "sign in failed", detail=f"from {address}")
    if not correct:
        raise InputError("The user name or the password is wrong.")
    return token


def user_of_session(home: Path, token: str | None, method: SignIn) -> User | None:
    """The user whose session this token opens; None if it has ended or is of another `method`."""
    with reading(home) as database:
        row = database.execute(
            """SELECT id, name FROM sessions JOIN users ON id = user
               WHERE token_hash = ? AND expires > ? AND NOT ended""",
            (_digest(token or ""), time.time()),
        ).fetchone()
    return User(*row) if row and row["id"].startswith(f"{method}:") else None


def sign_out(home: Path, user: User, token: str) -> None:
    """End a session."""
    with writing(home) as database:
        # Kept until it would have expired, so that a provider's cookie cannot open the session again.
        database.execute("UPDATE sessions SET ended = 1 WHERE token_hash = ?", (_digest(token),))
        audit.record(database, user.name, "sign out")


def open_provider_session(home: Path, user: User, token: str, expires: float, address: str) -> None:
    """Open the session of a sign-in at an OpenID provider, the first time that it is seen and never again."""
    if expires <= time.time():
        return
    with writing(home) as database:
        database.execute(
            "INSERT INTO users (id, name) VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET name = excluded.name",
            (user.id, user.name),
        )
        if database.execute(
            "INSERT OR IGNORE INTO sessions VALUES (?, ?, ?, 0)", (_digest(token), user.id, expires)
        ).rowcount:
            audit.record(database, user.name, "sign in", detail=f"from {address}")


def guest(token: str) -> User:
    """A visitor to a demo without sign-in, known only by a random cookie."""
    return User(f"guest:{_digest(token)}", f"guest {_digest(token)[:6]}")


def _local(name: str) -> User:
    name = name.strip().lower()
    return User(f"local:{name}", name)


def _named(database: sqlite3.Connection, name: str) -> User:
    rows = database.execute(
        "SELECT id, name FROM users WHERE lower(name) = lower(?) OR id = ?", (name, name)
    ).fetchall()
    if not rows:
        raise InputError(f"Nobody called {name} has an account here or has signed in.")
    if len(rows) > 1:
        raise InputError(
            f"Several people are called {name}. Give one of: {', '.join(row['id'] for row in rows)}."
        )
    return User(*rows[0])


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _hash(password: str, salt: str, n: int, r: int, p: int) -> str:
    secret = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(secret, salt=bytes.fromhex(salt), n=n, r=r, p=p, maxmem=256 * n * r, dklen=32)
    return f"scrypt${n}${r}${p}${salt}${key.hex()}"


def _new_hash(password: str) -> str:
    if len(password) not in PASSWORD_LENGTHS:
        raise InputError(f"A password needs {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters.")
    return _hash(password, secrets.token_hex(16), *SCRYPT_COST)


def _matches(password: str, stored: str | None) -> bool:
    """Whether a password is the stored one. It takes as long without one, so that no name is given away."""
    if stored is None:
        _hash(password, "", *SCRYPT_COST)
        return False
    _, n, r, p, salt, _ = stored.split("$")
    return hmac.compare_digest(_hash(password, salt, int(n), int(r), int(p)), stored)
