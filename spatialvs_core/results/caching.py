"""A cache that lives and dies with the release that it is about."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Answers that one function keeps for one release. Only choices that a user can change without end reach it.
MOST_KEPT = 16


def cached_per_release(function: Function) -> Function:
    """Keep a function's answers on its first argument: a `Release`, or one of its regions or fits.

    `functools.lru_cache` would hold the release itself, and keep it in a server's memory long after its last use.
    An answer must not refer to the release either, or freeing it would wait for the garbage collector.
    """

    @wraps(function)
    def cached(owner: Any, *arguments: Any, **options: Any) -> Any:
        answers = vars(owner).setdefault("_answers", {}).setdefault(function, {})
        key = (arguments, tuple(options.items()))
        with suppress(KeyError):
            return answers[key]
        answers[key] = answer = function(owner, *arguments, **options)
        for oldest in list(answers)[:-MOST_KEPT]:
            answers.pop(oldest, None)  # Another visitor's thread may have been first.
        return answer

    return cast(Function, cached)
