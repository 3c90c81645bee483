"""A day of changing demand: find a plan, or measure one."""

from service.api.staffing import evaluate, plan

QUERIES = (plan.QUERY, evaluate.QUERY)
