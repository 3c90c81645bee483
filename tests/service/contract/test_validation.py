import pytest

from models import laws
from models.errors import InputError
from service.api.staffing.requests import ServiceTimes
from service.contract.laws import Distribution, required_law
from service.contract.problems import ProblemError
from service.contract.quantities import Rate, ServerCount
from service.contract.schema import Input
from service.contract.target import ServiceLevelRule, Target
from service.contract.validation import validate


class Stream(Input):
    arrival_rate: Rate


class Question(ServiceLevelRule):
    classes: list[Stream] | None = None
    mean_service_time: ServiceTimes = 1.0
    servers: ServerCount = 1
    target: Target | None = None
    law: Distribution | None = None


@pytest.mark.parametrize(
    ("body", "field", "advice"),
    [
        ([], "", "JSON object"),
        ({"server": 3}, "server", "Did you mean servers?"),
        ({"<b>": 3}, "<b>", "The fields here are"),
        ({"classes": [{"arival_rate": 1}]}, "classes[0].arival_rate", "mean arrival_rate?"),
        ({"classes": [{}]}, "classes[0].arrival_rate", "required"),
        ({"mean_service_time": [1, 0]}, "mean_service_time[1]", "more than 0"),
        ({"servers": True}, "servers", "whole number"),
        ({"servers": 2.5}, "servers", "whole number"),
        ({"target": {}}, "target", "at least one of min_service_level"),
        ({"target": {"max_occupancy": 85}}, "target.max_occupancy", '0.85 or "85%"'),
        ({"service_level_definition": "x"}, "service_level_definition", "answered_of_offered"),
        ({"service_level_definition": "ignore_short_abandons"}, "short_abandon_time", "needs"),
        ({"short_abandon_time": 5}, "short_abandon_time", "counts only if"),
        ({"law": {"cv": 2}}, "law.cv", "lognormal"),
        ({"law": {"type": "uniform", "cv": 0.6}}, "law.cv", "negative"),
        ({"law": {"type": "discrete"}}, "law.values", "list of times"),
        ({"law": {"type": "discrete", "values": [0]}}, "law.values", "above 0"),
        (
            {"law": {"type": "discrete", "values": [1, 2], "probabilities": [0.5, 0.4]}},
            "law.probabilities",
            "not 0.9",
        ),
        (
            {"classes": [{"arrival_rate": "1/h"}, {"arrival_rate": 100}], "target_wait": "20s"},
            "classes[1].arrival_rate",
            '"100/30m"',
        ),
    ],
)
def test_an_error_names_the_field_and_the_fix(body, field, advice):
    with pytest.raises(ProblemError) as refused:
        validate(Question, body)
    assert advice in {error.field: error.message for error in refused.value.problem.errors}[field]


def test_a_request_survives_its_trip_to_a_worker():
    body = {"classes": [{"arrival_rate": "100/30m"}], "mean_service_time": ["3m"], "servers": 14.0}
    request = validate(Question, body)
    assert validate(Question, request.model_dump(mode="json")) == request


def test_a_table_has_its_own_mean():
    table = validate(Distribution, {"type": "discrete", "values": ["1m", "3m", "3m", "1m"]})
    assert required_law(table, None, "mean") == laws.Discrete(120, (60, 180), (0.5, 0.5))
    with pytest.raises(InputError, match="its own mean, 120"):
        required_law(table, 100, "mean")
