"""The ISO errors, each with a message in plain words. `hint` says how to mend it."""

from prism_kernel.errors import PrismError
from prism_kernel.syntax.goals import Indicator
from prism_kernel.syntax.terms import Struct, Term, deref, is_struct, struct
from prism_kernel.syntax.walks import copy
from prism_kernel.syntax.writer import brief

# Subjects for a message. As the error passes, the machine puts a name in their place.
THIS_BUILTIN = "This built-in"
THIS_QUERY = "This query"  # stands for the predicate at work

_KINDS = {
    "callable": "a goal",
    "atomic": "an atom or a number",
    "evaluable": "a number or an arithmetic function",
    "compound": "a compound term",
    "pair": "a pair Key-Value",
    "predicate_indicator": "Name/Arity",
}


class Thrown(PrismError):
    """A ball thrown by `throw/1`."""

    def __init__(self, ball: Term) -> None:
        self.ball = copy(ball)
        super().__init__(message_of(self.ball))


def message_of(ball: Term) -> str:
    """The message that a ball of ours carries, or else the ball itself."""
    if is_struct(ball := deref(ball), "error", 2):
        context = deref(ball.args[1])
        if is_struct(context, "context", 2) and type(text := deref(context.args[1])) is str:
            return text
    return f"Nothing caught the exception {brief(ball)}."


def ball_of(error: PrismError) -> Term:
    if isinstance(error, Thrown):
        return error.ball
    formal = error.formal if isinstance(error.formal, Struct | str) else "system_error"
    where = slash(error.predicate) if error.predicate else "unknown"
    return struct("error", formal, struct("context", where, error.message))


def slash(predicate: Indicator) -> Struct:
    return Struct("/", predicate)


def _error(formal: Term, message: str, hint: str) -> PrismError:
    error = PrismError(message, copy(formal))
    error.hints = [hint]
    return error


def _words(name: str) -> str:
    return name.replace("_", " ")


def _one(name: str) -> str:
    return f"{'an' if name[0] in 'aeiou' else 'a'} {_words(name)}"


def instantiation_error(hint: str = "") -> PrismError:
    return _error("instantiation_error", "A variable has no value where one is needed.", hint)


def type_error(kind: str, culprit: Term, hint: str = "") -> PrismError:
    wanted = _KINDS.get(kind) or _one(kind)
    message = f"Expected {wanted}, but found {brief(culprit)}."
    return _error(struct("type_error", kind, culprit), message, hint)


def domain_error(domain: str, culprit: Term, hint: str = "") -> PrismError:
    message = f"{brief(culprit)} is not a valid {_words(domain)}."
    if domain == "not_less_than_zero":
        message = f"Expected an integer from 0 up, but found {brief(culprit)}."
    return _error(struct("domain_error", domain, culprit), message, hint)


def existence_error(kind: str, culprit: Term, hint: str = "") -> PrismError:
    name = {"procedure": "predicate", "source_sink": "file"}.get(kind) or _words(kind)
    message = f"There is no {name} {brief(culprit)}."
    return _error(struct("existence_error", kind, culprit), message, hint)


def permission_error(action: str, kind: str, culprit: Term, hint: str = "") -> PrismError:
    message = f"Cannot {_words(action)} the {_words(kind)} {brief(culprit)}."
    return _error(struct("permission_error", action, kind, culprit), message, hint)


def evaluation_error(kind: str, message: str) -> PrismError:
    return PrismError(message, struct("evaluation_error", kind))


def resource_error(resource: str, message: str, subject: str = "") -> PrismError:
    return PrismError(message, struct("resource_error", resource), subject=subject)
