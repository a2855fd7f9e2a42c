"""What the administrator decides: each field is the environment variable SPATIALVS_<FIELD>."""

import difflib
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self
from urllib.parse import urlsplit

import platformdirs
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)

from ..study.errors import InputError

if TYPE_CHECKING:
    from ..settings import Settings

PREFIX = "SPATIALVS_"
MEMORY_SHARE = 0.75
SignIn = Literal["auto", "local", "oidc", "none"]


class Deployment(BaseModel):
    """The settings of one installation. docs/deployment.md describes each."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_default=True)

    home: Path = Field(default_factory=lambda: platformdirs.user_data_path("spatialvs", appauthor=False))
    public_url: str | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None

    sign_in: SignIn = "auto"
    session_hours: float = Field(12, gt=0, le=24 * 30)
    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_allow: tuple[str, ...] = ()
    oidc_require_verified_email: bool | None = None
    oidc_groups: tuple[str, ...] = ()
    oidc_group_claims: tuple[str, ...] = ("groups", "roles", "realm_access.roles")
    oidc_scopes: tuple[str, ...] = ("openid", "email", "profile")

    demo: bool = False
    suppress_below: int | None = Field(None, ge=2)
    library: Path | None = None

    jobs: int | None = Field(None, ge=1)
    scheduler: str | None = None
    low_priority: bool = True
    runs_at_once: int = Field(2, ge=2, le=64)
    runs_per_user: int = Field(5, ge=1)
    run_memory_gb: float | None = Field(None, gt=0, allow_inf_nan=False)
    read_allowance: float = Field(1, gt=0, le=100)
    min_free_mb: int = Field(200, ge=0)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> Self:
        """Read the settings. A misspelt name is refused, so that a safeguard is never silently off."""
        values = {}
        for variable, value in environment.items():
            if not variable.startswith(PREFIX) or not value.strip():
                continue
            name = variable.removeprefix(PREFIX).lower()
            if name in cls.model_fields:
                values[name] = value.strip()
            elif near := difflib.get_close_matches(name, cls.model_fields, n=1, cutoff=0.72):
                raise InputError(f"There is no setting {variable}. Did you mean {PREFIX}{near[0].upper()}?")
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problem = error.errors()[0]
            message = problem["msg"].removeprefix("Value error, ")
            name = f"{PREFIX}{str(problem['loc'][0]).upper()}: " if problem["loc"] else ""
            raise InputError(f"{name}{message}.") from None

    def to_environment(self) -> dict[str, str]:
        """The variables that give a worker or a run these settings. They are given no secret."""
        values = self.model_dump(exclude_none=True, exclude={"sign_in"})
        return {PREFIX + name.upper(): str(value) for name, value in values.items() if "oidc" not in name}

    def threshold(self, chosen: int | None) -> int | None:
        """The small-count threshold that applies: the stricter of a run's own and the enforced one."""
        return max(chosen or 0, self.suppress_below or 0) or None

    def protected(self, settings: "Settings") -> "Settings":
        """The settings at the threshold that applies. Raises InputError if they would weaken an enforced one."""
        if self.suppress_below and settings.exact_effects:
            raise InputError(
                "This server withholds small counts from every analysis, so rate ratios cannot be estimated from all "
                "counts. Turn exact effects off (--no-exact-effects)."
            )
        return settings.but(suppress_below=self.threshold(settings.suppress_below))

    @property
    def cores(self) -> int:
        """The processes that one run may use."""
        import joblib

        return self.jobs or joblib.cpu_count()

    @property
    def run_memory(self) -> int:
        """The bytes that one run may use."""
        import psutil

        return int((self.run_memory_gb or 0) * 2**30 or MEMORY_SHARE * psutil.virtual_memory().total)

    @property
    def base_path(self) -> str:
        """The sub-path that the dashboard is served under: "" or such as "/spatialvs"."""
        return urlsplit(self.public_url).path if self.public_url else ""

    def study_folder(self, study_id: str) -> Path:
        return self.home / "studies" / study_id

    def run_folder(self, run_id: str) -> Path:
        return self.home / "runs" / run_id

    @field_validator("home", "library")
    @classmethod
    def _absolute(cls, folder: Path | None) -> Path | None:
        return folder and folder.expanduser().resolve()

    @field_validator("public_url", "oidc_issuer")
    @classmethod
    def _web_address(cls, address: str | None) -> str | None:
        if address and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~/-]*)?", address):
            raise ValueError("Give a whole address, such as https://intranet.example.org/spatialvs")
        return address.rstrip("/") if address else None

    @field_validator("oidc_allow", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return tuple(value.lower().replace(",", " ").split()) if isinstance(value, str) else value

    @field_validator("oidc_groups", "oidc_group_claims", mode="before")
    @classmethod
    def _split_names(cls, value: object) -> object:
        """A directory's names have spaces, and may have commas: semicolons then separate them."""
        if not isinstance(value, str):
            return value
        names = tuple(filter(None, map(str.strip, value.split(";" if ";" in value else ","))))
        if not names:
            raise ValueError("Give at least one name")
        if ";" not in value and len(names) > 1 and "=" in value:
            raise ValueError("End each name that has commas of its own with a semicolon")
        return names

    @field_validator("oidc_scopes", mode="before")
    @classmethod
    def _split_scopes(cls, value: object) -> object:
        if isinstance(value, str):
            return tuple(dict.fromkeys(["openid", *value.replace(",", " ").split()]))
        return value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        oidc = (self.oidc_issuer, self.oidc_client_id, self.oidc_client_secret)
        if (self.sign_in == "oidc" or any(oidc)) and not (all(oidc) and self.public_url):
            raise ValueError(
                "OpenID Connect needs all of SPATIALVS_OIDC_ISSUER, SPATIALVS_OIDC_CLIENT_ID, "
                "SPATIALVS_OIDC_CLIENT_SECRET and SPATIALVS_PUBLIC_URL"
            )
        if bool(self.tls_certificate) != bool(self.tls_key):
            raise ValueError("Set both SPATIALVS_TLS_CERTIFICATE and SPATIALVS_TLS_KEY, or neither")
        return self
