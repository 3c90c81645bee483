"""Reading a request's body, within limits."""

from pydantic_core import from_json
from starlette.requests import Request

from service.contract.problems import ProblemError, problem

MAX_JSON_BYTES = 4 * 2**20


async def read_body(request: Request, limit: int) -> bytes:
    """The body's bytes. One that is over the limit is refused without being read to its end."""
    declared = request.headers.get("content-length", "")
    size = int(declared) if declared.isdecimal() else 0
    chunks: list[bytes] = []
    if size <= limit:
        size = 0
        async for chunk in request.stream():
            size += len(chunk)
            if size > limit:
                break
            chunks.append(chunk)
    if size > limit:
        detail = f"The body is over this route's limit of {limit / 2**20:g} MiB. Send it in parts."
        raise ProblemError(problem(413, "too_large", detail))
    return b"".join(chunks)


def parse_json(body: bytes) -> object:
    """The value in a body. NaN is let through, so that its field can be named in the refusal."""
    try:
        return from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        detail = f"The body is not JSON: {error}."
        if "recursion limit" in detail:
            detail = "The body nests lists or objects beyond the limit of 200 levels."
        raise ProblemError(problem(400, "invalid_json", detail)) from None
