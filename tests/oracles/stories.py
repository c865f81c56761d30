"""Small protocols for tests, from plain functions."""

from relaysim.extend import Protocol, register

MINE = {"protocol.name": "mine"}


def receives(self, node):
    while True:
        node.deliver((yield node.decode((yield node.listen()))))


def sends(self, node):
    while frame := (yield node.next_frame()):
        yield node.send(frame)


def define(source=sends, destination=receives, **others):
    """A role that is None is left out."""
    members = {"source": source, "destination": destination, "__module__": __name__} | others
    register("mine")(type("Mine", (Protocol,), {name: each for name, each in members.items() if each is not None}))
