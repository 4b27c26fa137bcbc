import ast
from collections import Counter

from django.urls import URLResolver, get_resolver

from tests.harness.server import ROOT


def test_no_two_classes_share_a_name():
    packages = [path.parent for path in ROOT.glob("*/__init__.py")]
    names = Counter(
        node.name
        for package in packages
        for file in package.rglob("*.py")
        for node in ast.parse(file.read_text()).body
        if isinstance(node, ast.ClassDef)
    )
    # Django finds these two by name.
    assert {name for name, count in names.items() if count > 1} == {"Command", "Migration"}


def routes_without_a_policy(resolver):
    for entry in resolver.url_patterns:
        if not isinstance(entry, URLResolver):
            yield from [] if hasattr(entry.callback, "policy") else [str(entry.pattern)]
        elif entry.app_name != "admin":
            yield from routes_without_a_policy(entry)


def test_every_route_states_its_policy():
    assert list(routes_without_a_policy(get_resolver())) == []
