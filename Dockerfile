FROM python:3.11-slim-bookworm

ENV PYTHONUNBUFFERED=1 \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PATH=/opt/venv/bin:$PATH \
    SPATIALVS_HOME=/data \
    NUMBA_CACHE_DIR=/data/cache/numba \
    MPLCONFIGDIR=/data/cache/matplotlib

# The wheel of rasterio needs this library and does not bring it. Debian replaces a pinned version at each update.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/*

RUN groupadd --gid 10001 spatialvs \
    && useradd --uid 10001 --gid 10001 --no-create-home --home-dir /data spatialvs \
    && install -d -o 10001 -g 10001 -m 700 /data

WORKDIR /opt/source
COPY requirements.txt ./
RUN python -m venv /opt/venv \
    && pip install --only-binary :all: --requirement requirements.txt

COPY pyproject.toml LICENSE app.py ./
COPY pages pages
COPY data data
COPY spatialvs_core spatialvs_core
RUN pip install --no-deps .

USER 10001:10001
WORKDIR /data
# A new volume starts as a copy of /data, so the first run finds the model compiled.
RUN python -c "from spatialvs_core.model import warm_up; warm_up()"
VOLUME /data

EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=20s --start-period=60s CMD ["spatialvs", "health"]
CMD ["spatialvs", "serve", "--host", "0.0.0.0"]
