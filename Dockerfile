FROM python:3.11-slim

WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY docs docs
COPY migrations migrations
COPY sample_data sample_data
RUN pip install --no-cache-dir -c constraints.txt .

RUN useradd --uid 10001 --create-home topdown && install -d -o topdown /data
USER 10001
# Without TOPDOWN_DATABASE_URL, the database is /data/topdown.db.
WORKDIR /data
VOLUME /data

EXPOSE 8000
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=5); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["topdown", "serve", "--host", "0.0.0.0", "--port", "8000"]
