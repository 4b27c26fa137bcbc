from integrations import sockets


def test_the_log_names_each_refused_sender_once_a_minute_and_cannot_be_flooded(caplog, monkeypatch):
    now = [1000]
    monkeypatch.setattr(sockets.time, "monotonic", lambda: now[0])
    log = sockets.ThrottledLog("HL7")
    for number in range(200):
        log.warn(f"192.0.2.{number // 2}", "it is not allowed")
    assert len(set(caplog.messages)) == len(caplog.messages) == sockets.MOST_SENDERS_LOGGED

    caplog.clear()
    log.warn("192.0.2.0", "TLS failed")
    now[0] += 61
    log.warn("192.0.2.0", "it is not allowed")
    assert caplog.messages == [
        "The HL7 listener refused input from 192.0.2.0: TLS failed.",
        "The HL7 listener refused input from 192.0.2.0: it is not allowed.",
    ]
