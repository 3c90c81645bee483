FROM python:3.13-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY models models
COPY service service
RUN python -m venv /opt/holdtime \
    && /opt/holdtime/bin/pip wheel --no-cache-dir --no-deps --wheel-dir dist . \
    && /opt/holdtime/bin/pip install --constraint constraints.txt dist/*.whl

FROM python:3.13-slim
COPY --from=build /opt/holdtime /opt/holdtime
ENV PATH=/opt/holdtime/bin:$PATH \
    HOLDTIME_CACHE_DIR=/var/cache/holdtime \
    HOLDTIME_DATA_DIR=/var/lib/holdtime
RUN useradd --uid 10001 --no-create-home holdtime \
    && install -d -o 10001 /var/cache/holdtime /var/lib/holdtime
USER 10001
# The cache stays writable: on another kind of processor the kernels are compiled again.
RUN holdtime compile
VOLUME /var/lib/holdtime
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/health'); exit(c.getresponse().status != 200)"]
CMD ["holdtime", "serve", "--host", "0.0.0.0", "--port", "8000"]
