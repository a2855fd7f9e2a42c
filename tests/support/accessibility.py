"""What axe finds against WCAG 2.1, levels A and AA."""

from axe_playwright_python.sync_playwright import Axe

_OPTIONS = {
    "runOnly": {"type": "tag", "values": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]},
    "resultTypes": ["violations"],
}
# An animation in a part of the page that is not drawn may never finish.
AT_REST = """() => Promise.race([
    Promise.allSettled(document.getAnimations()
        .filter(one => one.effect.getTiming().iterations < Infinity).map(one => one.finished)),
    new Promise(resolve => setTimeout(resolve, 3000))])"""


def violations(page):
    """A line for each element at fault. Colours are read once nothing is fading."""
    page.mouse.move(0, 0)
    page.evaluate(AT_REST)
    return [
        f"{rule['id']}: {node['html'][:200]} {' '.join(node['failureSummary'].split())[:300]}"
        for rule in Axe().run(page, options=_OPTIONS).response["violations"]
        for node in rule["nodes"]
    ]
