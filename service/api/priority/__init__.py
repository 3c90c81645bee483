"""Classes of calls that share a pool of servers, in order of priority."""

from service.api.priority import performance, staffing

QUERIES = (performance.QUERY, staffing.QUERY)
