"""A server that speeds up while the queue is long, and control charts for it."""

from service.api.k_policy import chart, performance, threshold

QUERIES = (performance.QUERY, threshold.QUERY, chart.QUERY)
