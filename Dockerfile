FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/mas \
 && /opt/mas/bin/pip install --no-cache-dir --constraint /source/requirements.txt /source

FROM python:3.11-slim
COPY --from=build /opt/mas /opt/mas
RUN useradd --system mas && install -d -o mas -m 700 /data
ENV PATH=/opt/mas/bin:$PATH MAS_DATA_DIR=/data PYTHONUNBUFFERED=1
USER mas
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=30s CMD ["python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
CMD ["mas", "serve", "--bind", "0.0.0.0:8000"]
