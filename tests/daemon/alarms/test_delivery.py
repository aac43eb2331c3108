import logging
from contextlib import closing

import pytest

from agewatch.daemon.alarms.courier import Courier
from agewatch.daemon.alarms.heartbeat import send_heartbeat
from agewatch.store import outbox
from agewatch.types import InputError
from tests.support.receivers import mail_url, running_mail_server, running_webhook
from tests.support.waiting import free_port, wait_until


@pytest.fixture
def hook():
    with running_webhook() as hook:
        yield hook


@pytest.fixture
def courier(rig):
    with closing(Courier(rig.lab, rig.engine)) as courier:
        yield courier


def notify(rig, *urls, more=""):
    rig.configure(f"[alerts]\nnotify = {list(urls)!r}\n{more}")


def queue(rig, key, body="text", **options):
    with rig.lab.db.write() as conn:
        return outbox.queue(conn, outbox.Message(key, key, body, 0, **options))


def deliver_until(rig, courier, condition):
    def step():
        rig.lab.clock.advance(30)  # past the wait before the next attempt
        courier.tick()
        return condition()

    wait_until(step)


def titles(hook):
    return [message["title"] for message in hook.messages]


def test_an_alarm_reaches_a_webhook_and_a_mailbox(rig, courier, hook):
    with running_mail_server(port := free_port()) as mails:
        notify(rig, hook.url, mail_url(port))
        rig.raise_band()
        deliver_until(rig, courier, lambda: not rig.messages())
    (posted,), (mail,) = hook.messages, mails
    assert posted["title"] == mail["Subject"] == "[lab] Alarm: oven-1 (band)"
    assert posted["type"] == "failure"
    assert "oven-1 is at 73.0 °C" in posted["message"]
    assert "oven-1 is at 73.0 °C" in mail.get_body(["plain"]).get_content()


def test_text_stays_text_in_a_mail(rig, courier):
    with running_mail_server(port := free_port()) as mails:
        notify(rig, mail_url(port) + "&format=html")
        queue(rig, "pull", "<b>compound A & B</b>")
        deliver_until(rig, courier, lambda: mails)
    assert "<b>" not in mails[0].get_body(["html"]).get_content()


def test_a_key_is_delivered_once_ever(rig, courier, hook):
    notify(rig, hook.url)
    assert queue(rig, "pull")
    deliver_until(rig, courier, lambda: not rig.messages())
    assert not queue(rig, "pull")
    assert titles(hook) == ["pull"]


def test_mail_waits_for_its_server_across_a_restart_and_nobody_gets_it_twice(rig, hook):
    notify(rig, mail_url(port := free_port()), hook.url)
    queue(rig, "first")
    queue(rig, "second")
    with closing(Courier(rig.lab, rig.engine)) as courier:
        deliver_until(rig, courier, lambda: len(hook.messages) == 2)
    with running_mail_server(port) as mails, closing(Courier(rig.lab, rig.engine)) as courier:
        deliver_until(rig, courier, lambda: not rig.messages())
    assert [mail["Subject"] for mail in mails] == titles(hook) == ["first", "second"]


def test_a_hanging_recipient_holds_up_no_other(rig, courier, hook):
    with running_webhook() as hanging:
        hanging.answering.clear()
        notify(rig, hanging.url + "?rto=50", hook.url)
        for key in ("first", "second"):
            queue(rig, key)
            deliver_until(rig, courier, lambda key=key: key in titles(hook))
        assert hanging.messages == []
        hanging.answering.set()
        deliver_until(rig, courier, lambda: not rig.messages())


def test_a_failing_recipient_is_a_trouble_that_names_no_secret(rig, courier, hook, caplog):
    caplog.set_level(logging.DEBUG)
    hook.status = 503
    notify(rig, f"json://user:s3cret@{hook.address}/s3cret")
    queue(rig, "first")
    deliver_until(rig, courier, rig.lab.troubles.current)
    assert list(rig.lab.troubles.current().values()) == [
        "Notifications to alerts.notify 1, json are failing: the server answered with code 503."
    ]
    hook.status = 200
    deliver_until(rig, courier, lambda: not rig.lab.troubles.current())
    assert titles(hook) == ["first"]
    assert "s3cret" not in caplog.text
    assert not any(b"s3cret" in file.read_bytes() for file in rig.lab.db.path.parent.glob("*.db*"))


def test_the_second_list_gets_only_what_is_escalated(rig, courier, hook):
    with running_webhook() as second:
        notify(rig, hook.url, more=f"escalate = {[second.url, hook.url]!r}")
        queue(rig, "plain")
        queue(rig, "escalated", escalated=True)
        deliver_until(rig, courier, lambda: not rig.messages())
    assert (titles(hook), titles(second)) == (["plain", "escalated"], ["escalated"])


def test_with_a_full_disk_an_alarm_goes_out_once(rig, courier, hook):
    notify(rig, hook.url)
    with rig.full_disk():
        rig.raise_band()
        deliver_until(rig, courier, lambda: hook.messages)
    rig.engine.tick()
    deliver_until(rig, courier, lambda: not rig.messages())
    Courier(rig.lab, rig.engine).close()
    assert titles(hook) == ["[lab] Alarm: oven-1 (band)"]


def test_heartbeat(rig, hook):
    send_heartbeat(rig.lab)
    rig.configure(f'[alerts]\nheartbeat = "http://{hook.address}/s3cret"')
    send_heartbeat(rig.lab)
    assert hook.paths == ["/s3cret"]
    hook.status = 404
    send_heartbeat(rig.lab)
    assert list(rig.lab.troubles.current().values()) == [
        "The heartbeat is failing: the server answered with code 404."
    ]


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ('notify = ["pigeon://s3cret"]', "notify"),
        ('escalate = ["s3cret"]', "escalate"),
        ('heartbeat = "ftp://127.0.0.1/s3cret"', "heartbeat"),
        ('heartbeat = "http://127.0.0.1:s3cret/"', "heartbeat"),
    ],
)
def test_a_bad_url_is_refused_without_being_shown(rig, line, key):
    with pytest.raises(InputError, match=key) as refusal:
        rig.configure(f"[alerts]\n{line}")
    assert "s3cret" not in str(refusal.value)
