FROM python:3.11-slim

# numba files each compiled kernel under the CPU it was built for. On another CPU it compiles again at
# start, into the same folder, so the folder belongs to the user that runs the server.
ENV SPATIALDDC_HOME=/var/lib/spatialddc \
    SPATIALDDC_HOST=0.0.0.0 \
    NUMBA_CACHE_DIR=/var/cache/spatialddc \
    PYTHONUNBUFFERED=1

COPY requirements.txt /src/
RUN pip install --no-cache-dir --requirement /src/requirements.txt
COPY . /src
RUN pip install --no-cache-dir --no-deps /src \
    && useradd --uid 10001 --create-home spatialddc \
    && install -d -o spatialddc -m 700 "$SPATIALDDC_HOME" "$NUMBA_CACHE_DIR"

USER spatialddc
WORKDIR /home/spatialddc
RUN python -m spatialddc_core.warm_up && spatialddc estimate --help >/dev/null

VOLUME /var/lib/spatialddc
EXPOSE 8050
HEALTHCHECK --interval=30s --start-period=90s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.getenv('SPATIALDDC_PORT', 8050)), timeout=5); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
CMD ["spatialddc", "serve"]
