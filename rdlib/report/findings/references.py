"""The papers that a methods paragraph can cite, under the words that cite them."""

import re

_PAPERS = {
    "Anderson and Rubin 1949": (
        "Estimation of the parameters of a single equation in a complete system of stochastic "
        "equations. Annals of Mathematical Statistics 20(1), 46–63."
    ),
    "Armstrong and Kolesár 2018": (
        "Optimal inference in a class of regression models. Econometrica 86(2), 655–683."
    ),
    "Armstrong and Kolesár 2020": (
        "Simple and honest confidence intervals in nonparametric regression. "
        "Quantitative Economics 11(1), 1–39."
    ),
    "Barreca, Guldi, Lindo and Waddell 2011": (
        "Saving babies? Revisiting the effect of very low birth weight classification. "
        "Quarterly Journal of Economics 126(4), 2117–2123."
    ),
    "Calonico, Cattaneo and Farrell 2020": (
        "Optimal bandwidth choice for robust bias-corrected inference in regression "
        "discontinuity designs. Econometrics Journal 23(2), 192–210."
    ),
    "Calonico, Cattaneo, Farrell and Titiunik 2019": (
        "Regression discontinuity designs using covariates. "
        "Review of Economics and Statistics 101(3), 442–451."
    ),
    "Calonico, Cattaneo and Titiunik 2014": (
        "Robust nonparametric confidence intervals for regression-discontinuity designs. "
        "Econometrica 82(6), 2295–2326."
    ),
    "Calonico, Cattaneo and Titiunik 2015": (
        "Optimal data-driven regression discontinuity plots. "
        "Journal of the American Statistical Association 110(512), 1753–1769."
    ),
    "Card, Lee, Pei and Weber 2015": (
        "Inference on causal effects in a generalized regression kink design. "
        "Econometrica 83(6), 2453–2483."
    ),
    "Cattaneo, Jansson and Ma 2020": (
        "Simple local polynomial density estimators. "
        "Journal of the American Statistical Association 115(531), 1449–1455."
    ),
    "Cattaneo, Keele, Titiunik and Vazquez-Bare 2016": (
        "Interpreting regression discontinuity designs with multiple cutoffs. "
        "Journal of Politics 78(4), 1229–1248."
    ),
    "Hahn, Todd and van der Klaauw 2001": (
        "Identification and estimation of treatment effects with a regression-discontinuity "
        "design. Econometrica 69(1), 201–209."
    ),
    "Holm 1979": (
        "A simple sequentially rejective multiple test procedure. "
        "Scandinavian Journal of Statistics 6(2), 65–70."
    ),
    "Imbens and Kalyanaraman 2012": (
        "Optimal bandwidth choice for the regression discontinuity estimator. "
        "Review of Economic Studies 79(3), 933–959."
    ),
    "Imbens and Lemieux 2008": (
        "Regression discontinuity designs: A guide to practice. "
        "Journal of Econometrics 142(2), 615–635."
    ),
    "Kolesár and Rothe 2018": (
        "Inference in regression discontinuity designs with a discrete running variable. "
        "American Economic Review 108(8), 2277–2304."
    ),
    "Lee and Card 2008": (
        "Regression discontinuity inference with specification error. "
        "Journal of Econometrics 142(2), 655–674."
    ),
    "Ludwig and Miller 2007": (
        "Does Head Start improve children's life chances? Evidence from a regression "
        "discontinuity design. Quarterly Journal of Economics 122(1), 159–208."
    ),
    "McCrary 2008": (
        "Manipulation of the running variable in the regression discontinuity design: "
        "A density test. Journal of Econometrics 142(2), 698–714."
    ),
    "Noack and Rothe 2024": (
        "Bias-aware inference in fuzzy regression discontinuity designs. "
        "Econometrica 92(3), 687–711."
    ),
}


def cited_in(text: str) -> list[str]:
    """The full reference of each paper that `text` cites."""
    plain = re.sub(r"[()]", "", text)
    return [
        f"{citation[:-5]} ({citation[-4:]}). {rest}"
        for citation, rest in _PAPERS.items()
        if citation in plain
    ]
