from prometheus_client.parser import text_string_to_metric_families

from monitoring.uptime import OVERLOAD, record_pulse
from operations.health import metrics
from tests.factories import client_for, make_alert
from tracks import workflow


def scrape(user):
    families = text_string_to_metric_families(client_for(user).get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def test_metrics_say_what_is_waiting_and_for_how_long(operator, viewer, time_machine):
    time_machine.move_to("2026-03-02 03:00Z", tick=False)
    answered, _, _ = make_alert(), make_alert(), make_alert(kind="sos")
    time_machine.shift(20)
    workflow.respond(answered.pk, by=operator)
    time_machine.shift(200)
    expected = {
        ("mas_alerts_total", "fall"): 2,
        ("mas_alerts_total", "test"): 0,
        ("mas_alerts_open", "fall", "pending"): 1,
        ("mas_alerts_stalled", "fall"): 1,
        ("mas_longest_wait_seconds", "sos", "pending"): 220,
        ("mas_longest_wait_seconds", "fall", "processed"): 20,
        ("mas_response_seconds", "50"): 20,
        ("mas_worker_up",): 0,
        ("mas_escalation_steps",): 0,
        ("mas_deliveries_failed",): 0,
    }
    assert expected.items() <= scrape(viewer).items()


def test_an_overload_shows(viewer):
    assert scrape(viewer)["mas_overloaded",] == 0
    record_pulse(OVERLOAD)
    assert scrape(viewer)["mas_overloaded",] == 1


def test_the_total_stays_exact_as_old_blocks_are_remembered(viewer, monkeypatch, request):
    request.addfinalizer(metrics._count_block.cache_clear)
    monkeypatch.setattr(metrics, "BLOCK", max(2, make_alert().pk // 10))
    for total in range(2, 10):
        make_alert()
        assert scrape(viewer)["mas_alerts_total", "fall"] == total


def test_metrics_need_a_staff_token(client, device):
    assert [caller.get("/metrics").status_code for caller in (client, client_for(device))] == [
        401,
        403,
    ]


def test_a_fall_that_joins_a_fire_lowers_no_counter(administrator, device):
    make_alert(device, kind="sos", alarm="fire"), make_alert(device)
    text = client_for(administrator).get("/metrics").text
    assert 'mas_alerts_total{kind="sos"} 1.0' in text
    assert 'mas_alerts_total{kind="fall"} 0.0' in text
    assert 'mas_alarms_open{alarm="fire"} 1.0' in text
