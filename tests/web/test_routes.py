from django.urls import URLResolver, get_resolver


def routes_without_a_policy(resolver):
    for entry in resolver.url_patterns:
        if not isinstance(entry, URLResolver):
            yield from [] if hasattr(entry.callback, "policy") else [str(entry.pattern)]
        elif entry.app_name != "admin":
            yield from routes_without_a_policy(entry)


def test_every_route_states_its_policy():
    assert list(routes_without_a_policy(get_resolver())) == []
