"""What a fit says about its design and its estimates."""

from app.i18n import msg
from app.schema import Notice

NOT_CONVERGED = Notice(
    "not_converged",
    msg("REML has not converged, so these figures cannot be relied on. Use fewer terms, or the anova estimator."),
)
ANOVA_INSTEAD = Notice(
    "anova_instead_of_reml",
    msg("REML has no optimum when the terms fit the results exactly, so these are the ANOVA estimates."),
)


def single_level(term: str) -> Notice:
    message = msg("{term!r} has only one level, so its variance is unknown and is in none of the figures.", term=term)
    return Notice("term_not_separable", message)


def merged(term: str, host: str) -> Notice:
    message = msg(
        "The design cannot separate {term!r} from {host!r}, so the variance given for {host!r} holds both.",
        term=term,
        host=host,
    )
    return Notice("term_not_separable", message)


def aliased(term: str) -> Notice:
    message = msg(
        "The design cannot separate {term!r} from the other terms, so its variance is spread over theirs.", term=term
    )
    return Notice("term_not_separable", message)


def negative(term: str, variance: float) -> Notice:
    message = msg(
        "The variance of {term!r} came out negative ({variance:.4g}) and is taken as 0.", term=term, variance=variance
    )
    return Notice("negative_variance", message)


def on_boundary(term: str) -> Notice:
    message = msg(
        "The most likely variance of {term!r} is 0. The true one may be larger, and the intervals do not allow for it.",
        term=term,
    )
    return Notice("variance_on_boundary", message)


def poorly_determined(term: str) -> Notice:
    message = msg(
        "The variance of {term!r} has less than one degree of freedom, so it has no useful confidence interval.",
        term=term,
    )
    return Notice("poorly_determined", message)


def few_df(df: float) -> Notice:
    message = msg(
        "The total variance has only {df:.1f} degrees of freedom. Add levels of the largest term to improve it.", df=df
    )
    return Notice("few_degrees_of_freedom", message)
