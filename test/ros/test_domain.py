import pytest
import rclpy

from mim_ros.core.errors import InvalidInputError
from mim_ros.sim.domain import claim_domain

DOMAINS = list(range(215, 233))


def test_no_domain_is_given_out_twice():
    first = claim_domain(DOMAINS)
    assert claim_domain(DOMAINS) != first
    with pytest.raises(InvalidInputError, match="in use"):
        claim_domain([first])


def test_a_domain_with_a_ros_process_is_passed_over(monkeypatch):
    claims = []
    monkeypatch.setattr("mim_ros.sim.domain._claims", claims)
    domain, context = claim_domain(DOMAINS), rclpy.Context()
    context.init(args=[], domain_id=domain)
    node = rclpy.create_node("occupant", context=context)
    claims.pop().close()
    try:
        assert claim_domain([domain, *DOMAINS]) != domain
    finally:
        node.destroy_node()
        context.shutdown()
