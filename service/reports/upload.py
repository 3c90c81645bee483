"""The file in a request's body, be it raw or a multipart form."""

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from service.contract.problems import ProblemError, problem


def _bad_upload(detail: str) -> ProblemError:
    return ProblemError(problem(400, "invalid_upload", detail))


def uploaded_file(body: bytes, content_type: str) -> bytes:
    """The file's bytes. They stay in memory: a form parser would spool a log to the disk."""
    media_type, parameters = parse_options_header(content_type)
    if media_type.lower() != b"multipart/form-data":
        return body
    pieces: list[bytes] = []
    events: list[str] = []

    def begin_part() -> None:
        if events:
            raise _bad_upload("Send one file as the form's only part. Options go in the URL.")
        events.append("begun")

    try:
        parser = MultipartParser(
            parameters[b"boundary"],
            {
                "on_part_begin": begin_part,
                "on_part_data": lambda data, start, end: pieces.append(data[start:end]),
                "on_end": lambda: events.append("ended"),
            },
        )
        parser.write(body)
    except (KeyError, FormParserError):
        events.clear()
    if events != ["begun", "ended"]:
        raise _bad_upload("The multipart form is malformed or cut short. Send the file again.")
    return b"".join(pieces)
