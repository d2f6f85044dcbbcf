from concurrent.futures import ThreadPoolExecutor

from dlrr_face_service.access import audit_queue
from tests.service.steps import ADA, BY, who


def test_nothing_that_reads_waits_for_the_write_lock(household, open_service, database, monkeypatch):
    monkeypatch.setattr(audit_queue, "CATCH_UP_SECONDS", 0.05)
    token = "a key from the settings"
    open_service(api_key=token).keys.adopt_first_key()

    def start_and_read():
        server = open_service(api_key=token)
        server.start()
        server.check_ready()
        caller = server.keys.authenticate(token)
        assert server.door.verify("ada", ADA.read_bytes(), by=caller).verdicts[0].match
        assert (len(server.keys.all(by=caller)), server.gallery.subjects(by=caller).total) == (1, 3)
        assert server.audit.page(action="train", by=caller).total == 1
        assert (server.models.status(by=BY).stale, server.trainer.status().state) == (False, "idle")
        return who(server, ADA)

    # The lock is let go only afterwards, so a read that waited for it would never end.
    with ThreadPoolExecutor(1) as pool, database.change():
        assert pool.submit(start_and_read).result(25) == "ada"
