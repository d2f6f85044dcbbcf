from datetime import timedelta

from dlrr_face_service.access.audit import Audit
from dlrr_face_service.store import schema
from tests.service.databases import on_postgres, unreachable
from tests.service.server import wait_until
from tests.service.steps import BY


def test_entries_are_paged_newest_first_and_filtered(database):
    audit = Audit(database, 90)
    for score, subject in enumerate(["Ada", "bob", "\nAda ", "\0"]):
        audit.record(BY, "verify" if score else "identify", subject=subject, score=score, detail="\0\ud800")

    def scores(**options):
        return [entry.score for entry in audit.page(**options).items]

    assert (scores(), scores(offset=1, limit=2), audit.page(limit=1).total) == ([3, 2, 1, 0], [2, 1], 4)
    assert (scores(subject="ADA"), scores(subject="ada", action="verify")) == ([2, 0], [2])
    assert [entry.subject for entry in audit.page().items] == [None, "Ada", "bob", "Ada"]
    assert scores(subject="\0") == scores(action="\0") == []


def test_old_entries_go_unless_retention_is_off(database):
    audit = Audit(database, 30)
    for days in (29, 31):
        audit.record(BY, "identify", score=days)
    audit.close()
    with database.write() as connection:
        for days in (29, 31):
            then = schema.now() - timedelta(days)
            connection.execute(schema.audit.update().where(schema.audit.c.score == days).values(time=then))
    Audit(database, 0).prune()
    assert audit.page().total == 2

    running = Audit(database, 30)
    running.start()
    wait_until(lambda: audit.page().total == 1)
    running.record(BY, "identify", score=0)
    wait_until(lambda: audit.page().total == 2)
    running.close()
    assert [entry.score for entry in audit.page().items] == [0, 29]


@on_postgres
def test_entries_outlast_an_outage(database, postgres_url, caplog):
    audit = Audit(database, 90)
    with unreachable(postgres_url):
        audit.record(BY, "identify")
        audit.start()
        wait_until(lambda: "wait in memory" in caplog.text)
    audit.close()
    assert Audit(database, 90).page().total == 1
