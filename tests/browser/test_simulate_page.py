import pandas as pd
from playwright.sync_api import expect

from tests.support.serving import settle


def start(page, tab, trials_label):
    page.get_by_role("tab", name=tab).click()
    trials = page.get_by_role("spinbutton", name=trials_label)
    trials.fill("10")
    trials.press("Enter")
    settle(page)
    page.get_by_role("button", name="Start the simulation").filter(visible=True).click()


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the table").click()
    return pd.read_csv(download.value.path())


def test_the_papers_study_runs_in_the_worker_beside_its_figures(server, page):
    page.goto(f"{server.url}/simulate")
    expect(page.get_by_text("This needs a study")).to_be_visible()
    start(page, "The paper's simulation study", "Trials for each row")

    expect(page.get_by_text("The paper's apl has 2.41")).to_be_visible()
    page.reload()
    expect(page.locator(".chart svg[role=img]")).to_contain_text("Table 5, case 2")
    assert downloaded(page)[["table", "case", "trials"]].to_numpy().tolist() == [
        [2, 1, 10],
        [2, 2, 10],
        [5, 1, 10],
        [5, 2, 10],
    ]


def test_a_user_learns_what_their_study_could_detect(server, page):
    study = server.store().studies.from_example("demo")
    page.goto(f"{server.url}/simulate?study={study.id}")
    start(page, "What could my study detect?", "Trials for each effect")

    expect(page.get_by_text("With no effect it was selected in")).to_be_visible()
    detected = downloaded(page)["detected"]
    assert detected.iloc[0] < detected.iloc[-1]
