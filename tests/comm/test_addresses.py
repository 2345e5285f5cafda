"""What a name stands for, with a resolver that knows only the names below. Nothing listens here."""

import socket

import pytest

from bsp.comm.addresses import Address

NAMES = {
    "node1": ["127.0.0.1"],
    "node1.example": ["127.0.0.1", "::1"],
    "alias": ["127.0.1.1"],
    "localhost": ["::1", "127.0.0.1"],
    "app.test": ["127.0.0.1", "127.0.0.2"],
    "six": ["2001:db8::1"],
    "both": ["2001:db8::1", "192.0.2.1"],
}


@pytest.fixture(autouse=True)
def resolver(monkeypatch):
    def getaddrinfo(host, port, **_):
        if host.lower() not in NAMES:
            raise socket.gaierror
        return [(0, socket.SOCK_STREAM, 0, "", (number, port)) for number in NAMES[host.lower()]]

    monkeypatch.setattr(socket, "getaddrinfo", getaddrinfo)
    monkeypatch.setattr(socket, "gethostname", lambda: "Node1")


@pytest.mark.parametrize("host", ["node1", "NODE1", "node1.example", "alias", "*"])
def test_this_hosts_own_name_on_loopback_means_all_interfaces(host):
    (place,) = Address(host, 7000).bindable()
    assert (place.is_wildcard, place.port, Address(host, 7000).is_loopback) == (True, 7000, False)


@pytest.mark.parametrize(
    ("host", "numbers"),
    [("localhost", ["127.0.0.1"]), ("app.test", NAMES["app.test"]), ("127.0.1.1", ["127.0.1.1"])],
)
def test_any_other_way_to_say_loopback_stays_private(host, numbers):
    assert [place.host for place in Address(host, 7000).bindable()] == numbers
    assert Address(host, 7000).is_loopback


def test_a_host_that_is_called_localhost_stays_private(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost.localdomain")
    assert Address("localhost", 1).bindable() == [Address("127.0.0.1", 1)]


def test_ipv6_is_taken_only_where_there_is_no_ipv4():
    hosts = ["six", "::1", "both", "localhost", "unknown", "*"]
    assert [host for host in hosts if Address(host, 1).needs_ipv6] == ["six", "::1"]


def test_an_unknown_name_is_neither_here_nor_loopback():
    assert (Address("unknown", 1).bindable(), Address("unknown", 1).is_loopback) == ([], False)
