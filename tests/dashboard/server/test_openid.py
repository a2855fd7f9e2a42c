"""Which of a provider's people may come in."""

import pytest

from spatialvs_core.dashboard.server.openid import refusal
from spatialvs_core.service import Deployment
from spatialvs_core.study import InputError


def verdict(claims, **settings):
    environment = {f"SPATIALVS_OIDC_{name.upper()}": value for name, value in settings.items()}
    return refusal(Deployment.from_environment(environment), claims) or "allowed"


def test_with_no_list_everyone_comes_in():
    assert verdict({}) == "allowed"


@pytest.mark.parametrize(
    ("email", "verified", "expected"),
    [
        ("Ana@Health.example", None, "allowed"),
        ("cy@other.example", True, "allowed"),
        ("cy@other.example", "true", "allowed"),
        ("ben@other.example", True, "'email' is not in"),
        ("ana@nothealth.example", True, "'email' is not in"),
        ("health.example", True, "no address in the claim 'email'"),
        (None, None, "no address in the claim 'email'"),
        ("ana@health.example", False, "'email_verified' says"),
        ("ana@health.example", "False", "'email_verified' says"),
    ],
)
def test_the_allow_list_takes_addresses_and_domains(email, verified, expected):
    claims = {"email": email, "email_verified": verified}
    assert expected in verdict(claims, allow="@health.example, cy@other.example")


@pytest.mark.parametrize(
    ("choice", "expected"), [("true", "no claim 'email_verified'"), ("false", "allowed")]
)
def test_the_administrator_chooses_whether_an_address_must_be_verified(choice, expected):
    claims = {"email": "ana@health.example"}
    assert expected in verdict(claims, allow="@health.example", require_verified_email=choice)


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"groups": ["Payroll", "Field epi"]}, "allowed"),
        ({"groups": "Field epi"}, "allowed"),
        ({"roles": ["analyst"]}, "allowed"),
        ({"realm_access": {"roles": ["analyst"]}}, "allowed"),
        ({"groups": "Field epidemics"}, "Nothing in the claim 'groups'"),
        ({"groups": ["Field", "epi"], "name": "analyst"}, "Nothing in the claim 'groups'"),
        ({"realm_access": "analyst"}, "no claim 'groups' or 'roles'"),
        ({"_claim_names": {"groups": "src1"}}, "left this person's groups out"),
    ],
)
def test_groups_and_roles_are_matched_whole(claims, expected):
    assert expected in verdict(claims, groups="Field epi, analyst")


def test_a_claim_may_be_named_by_an_address_and_a_group_by_its_place_in_a_directory():
    claim, group = "https://health.example/teams", "CN=Epi,OU=Teams"
    assert verdict({claim: [group]}, groups=f"{group};", group_claims=claim) == "allowed"
    assert verdict({claim: ["CN=Epi"]}, groups=f"{group};", group_claims=claim) != "allowed"
    with pytest.raises(InputError, match=r"SPATIALVS_OIDC_GROUPS.*semicolon"):
        verdict({}, groups=group)


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"xms_edov": True}, "allowed"),
        ({"xms_edov": "1"}, "allowed"),
        ({"xms_edov": False}, "'xms_edov' says"),
        ({"xms_edov": "0"}, "'xms_edov' says"),
        ({"xms_edov": True, "email_verified": False}, "'email_verified' says"),
        ({}, "add the optional claims"),
    ],
)
def test_entra_id_vouches_for_an_address_with_a_claim_of_its_own(claims, expected):
    claims = claims | {"email": "ana@health.example"}
    assert expected in verdict(claims, allow="@health.example", require_verified_email="true")
