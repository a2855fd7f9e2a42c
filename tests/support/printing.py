"""What a page for readers with no statistics must and must not be."""

import re

JARGON = re.compile(
    r"\bapl|poisson|nugget|bootstrap|lasso|elastic|\bAIC|\bBIC|p-value|p =|likelihood|covariate|coefficient|posterior"
    r"|correlation|confidence|interval|rate ratio|relative risk|standard deviation|residual|replicate|significan",
    re.IGNORECASE,
)


def printed_pages(page):
    """How many sheets Chromium prints the page on."""
    return {
        paper: len(re.findall(rb"/Type\s*/Page\b(?!s)", page.pdf(format=paper))) for paper in ("A4", "Letter")
    }
