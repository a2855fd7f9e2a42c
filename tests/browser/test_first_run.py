"""What a user is told while the model is compiled after an install."""

from playwright.sync_api import expect

from spatialvs_core.service.compiling import COMPILING
from spatialvs_core.service.database import writing
from spatialvs_core.service.store import queue


def test_the_model_page_and_a_waiting_run_tell_of_compiling_only_while_it_lasts(page, start_server):
    server = start_server("--no-worker")
    run = server.store().run_example("demo")

    def stand_in_for_the_worker(compiling):
        with writing(server.deployment.home) as database:
            queue.worker_heartbeat(database)
            database.execute("UPDATE facts SET value = value + 600 WHERE name = 'worker heartbeat'")
            queue.set_compiling(database, compiling)

    for address in (f"model?study={run.study_id}", f"results?run={run.id}"):
        stand_in_for_the_worker(compiling=True)
        page.goto(f"{server.url}/{address}")
        expect(page.get_by_text(COMPILING)).to_be_visible()
        stand_in_for_the_worker(compiling=False)
        expect(page.get_by_text(COMPILING)).to_have_count(0)
