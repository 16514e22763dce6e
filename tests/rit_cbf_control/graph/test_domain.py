"""The choice of a ROS 2 domain."""

from rit_cbf_control.graph import domain


def test_a_domain_where_a_killed_node_left_its_port_is_tried_last(tmp_path, monkeypatch):
    monkeypatch.setattr(domain, "_SHARED_MEMORY", tmp_path)
    for number in range(1, 91):
        (tmp_path / f"fastdds_port{7410 + 250 * number}").touch()
    for _ in range(10):
        with domain.private_domain() as chosen:
            assert chosen > 90
